"""A document: all that a page or the command shows, as plain data that JSON can hold."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Self

from bayesrel.notices import Notice


@dataclass(frozen=True)
class Table:
    """Cells as text, the header first. The first `labels` columns name the rows."""

    rows: list[list[str]]
    is_numeric: list[bool]  # of each column
    labels: int


@dataclass(frozen=True)
class Picture:
    caption: str
    svg: str


@dataclass(frozen=True)
class Block:
    """A titled part of a document: sentences, then a table, then notes, with any pictures."""

    title: str
    sentences: list[str] = field(default_factory=list)
    table: Table | None = None
    notes: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)


@dataclass(frozen=True)
class Document:
    """An answer, from the headline down.

    Attributes
    ----------
    title, headline : str
    facts : list of str
        The sentences that go with the headline.
    notices : list of Notice
        Those that could change the headline.
    further_notices : list of Notice
    summary : list of Block
    picture : Picture or None
        The one that goes beside the summary.
    parts : dict
        The evidence, as lists of blocks under their headings.
    code : str or None
        What makes the answer again.
    versions : list of str
    """

    headline: str
    facts: list[str]
    notices: list[Notice]
    summary: list[Block]
    title: str = ""
    further_notices: list[Notice] = field(default_factory=list)
    picture: Picture | None = None
    parts: dict[str, list[Block]] = field(default_factory=dict)
    code: str | None = None
    versions: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        notices = {name: [each.to_dict() for each in getattr(self, name)] for name in _NOTICES}
        return json.dumps(asdict(self) | notices)

    @classmethod
    def from_json(cls, text: str) -> Self:
        record = json.loads(text)
        for name in _NOTICES:
            record[name] = [Notice(**each) for each in record[name]]
        record["summary"] = [_block(each) for each in record["summary"]]
        record["picture"] = record["picture"] and Picture(**record["picture"])
        record["parts"] = {name: list(map(_block, blocks)) for name, blocks in record["parts"].items()}
        return cls(**record)


_NOTICES = ("notices", "further_notices")


def _block(record: dict[str, Any]) -> Block:
    table = record["table"] and Table(**record["table"])
    pictures = [Picture(**each) for each in record["pictures"]]
    return Block(record["title"], record["sentences"], table, record["notes"], pictures)
