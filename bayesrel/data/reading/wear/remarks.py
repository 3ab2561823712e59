"""What the remarks beside wear readings say: that a part is new, that it failed, or that it was removed."""

import re
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from bayesrel.data.reading.columns.codes import code, rows_meaning, understood
from bayesrel.data.reading.columns.roles import Roles
from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import listed, quoted
from bayesrel.data.reading.tables.cells import Column, Mask
from bayesrel.data.vocabulary import fold
from bayesrel.errors import DataError

_NEW = re.compile(r"\b(?:new|neu|installed|fitted|renewed|relined|replaced|changed|swapped|getauscht)\b")
_REMOVED = re.compile(
    r"\b(?:replaced|changed|swapped|r r|renewed|relined|removed|taken out|pulled|out of service|scrapped"
    r"|retired|decommissioned|worn out|ausgebaut)\b"
)
_FAILED = re.compile(
    r"\b(?:failed|failure|cracked|broke|broken|breakage|fractured|ruptured|chipped|seized|burst|snapped"
    r"|shattered|holed|worn through|gebrochen|bruch)\b"
)
_NOUNS = {"the", "it", "was", "has", "found", "part", "liner", "pad", "tool", "insert", "plate", "unit"}
# Such a remark is of something that did not happen, has yet to, or happened to the instrument.
_VOID = re.compile(
    r"\b(?:no|not|never|nicht|kein|to be|will|should|must|needs?|soon|due|near|nearly|almost|refitted"
    r"|reinstalled|gauge|probe|sensor|inspector)\b"
)


@dataclass(frozen=True)
class Remarks:
    """Masks of the rows."""

    new: Mask
    failed: Mask
    removed: Mask
    is_oblique: Mask  # the remark may be of something else, as "guard removed" is

    def any(self) -> bool:
        return bool(np.any(self.new | self.failed | self.removed))

    def joined(self, other: "Remarks") -> "Remarks":
        return Remarks(
            *(own | more for own, more in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def take(self, rows: np.ndarray) -> "Remarks":
        return Remarks(*(mask[rows] for mask in vars(self).values()))

    @classmethod
    def none(cls, size: int) -> "Remarks":
        return cls(*np.zeros((4, size), bool))


def read_remarks(roles: Roles, asset: Column | None) -> Remarks:
    """Read the status that the user named, or else every column of words or flags."""
    options, found = roles.options, Remarks.none(len(roles.table))
    columns = [c for c in roles.free if c.kind == "text" or (c.role == "event" and understood(c))]
    if "status" in roles.given:
        columns = list(filter(None, [roles.given["status"]]))
    wanted = {code(text) for text in options.failed}
    if wanted and "status" not in roles.given:
        columns = [column for column in roles.free if wanted.intersection(map(code, column.distinct[1]))]
    if absent := wanted.difference(code(text) for column in columns for text in column.distinct[1]):
        raise DataError(f"No row has {listed(sorted(absent))}. Give {flag('failed')} a remark of the table.")
    nouns = _NOUNS.union(asset.key.split() if asset else ())
    for column in columns:
        own = _remarks_in(column, wanted, nouns)
        if own.any():
            options.note(f"{quoted(column.name)} says when a part was new, failed or was removed.")
            found = found.joined(own)
            roles.free = [each for each in roles.free if each is not column]
        elif "status" in roles.given and not understood(column):
            raise DataError(
                f"Nothing under {quoted(column.name)} is known to mean a failure or a new part. Give the "
                f"remarks that mean failed with {flag('failed')}."
            )
    return found


def _remarks_in(column: Column, failure_codes: set[str], nouns: set[str]) -> Remarks:
    places, texts = column.distinct
    words = ["" if _VOID.search(fold(text)) else fold(text) for text in texts]
    new, failed, removed = (
        np.array([bool(pattern.search(each)) for each in words])[places]
        for pattern in (_NEW, _FAILED, _REMOVED)
    )
    # A remark of the part itself opens with what happened, or with the part's own name.
    rests = [" ".join(dropwhile(nouns.__contains__, each.split())) for each in words]
    is_oblique = np.array([not (_FAILED.match(x) or _REMOVED.match(x)) for x in rests])[places] & (
        failed | removed
    )
    if failure_codes:
        failed = np.array([code(text) in failure_codes for text in texts])[places]
    elif column.role in ("event", "status") and (meanings := understood(column)):
        failed = rows_meaning(column, meanings, "failed")
    return Remarks(new, failed, removed, is_oblique & ~(failed & bool(failure_codes)))
