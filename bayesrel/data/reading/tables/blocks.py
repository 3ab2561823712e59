"""Tables of the same columns side by side, such as one for each supplier, put one below the other."""

from collections import Counter
from dataclasses import replace

import numpy as np

from bayesrel.data.reading.options import listed
from bayesrel.data.reading.tables.cells import Column, concatenated, text_column
from bayesrel.data.reading.tables.table import Table
from bayesrel.data.vocabulary import split_header, unit_of


def stacked(table: Table) -> Table:
    """Return the blocks as one table, with a column that names each row's block; other tables unchanged."""
    common = _common(table.columns)
    blocks = _blocks(table, [column for column in table.columns if column not in common])
    if blocks is None:
        return table
    labels = _labels(blocks)
    rows = [np.flatnonzero(~np.all([column.is_blank for column in block], 0)) for block in blocks]
    origin, owner = np.concatenate(rows), np.repeat(np.arange(len(blocks)), [x.size for x in rows])
    if not origin.size:
        return table
    columns = [_joined(list(alike), rows) for alike in zip(*blocks, strict=True)]
    columns += [_joined([column] * len(blocks), rows) for column in common]
    shared = [word for word in labels[0].split() if all(word in label.split() for label in labels)]
    name = " ".join(shared) if shared and " ".join(shared) not in [c.name for c in columns] else "block"
    columns.append(text_column(name, labels, owner))
    same = all(a.header == b.header for block in blocks for a, b in zip(block, blocks[0], strict=True))
    tell = table.options.note if same else table.options.warn
    tell(
        f"The columns are read as {len(blocks)} tables side by side ({listed(labels)}), one below the other."
    )
    return replace(
        table,
        columns=columns,
        place=lambda i: f"{table.place(origin[i])} of {labels[owner[i]]}",
        stacked=columns[-1],
    )


def _common(columns: list[Column]) -> list[Column]:
    """Return what stands once beside repeated blocks and is no part of the lives, such as remarks."""
    repeats = Counter(column.header for column in columns if column.header)
    if max(repeats.values(), default=0) < 2:
        return []
    once = [column for column in columns if repeats[column.header] < 2]
    return [c for c in once if c.role == "name" or (c.role is None and c.kind != "numbers")]


def _blocks(table: Table, columns: list[Column]) -> list[list[Column]] | None:
    named = {*table.options.named.values(), *table.options.other}
    for width in (w for w in range(1, min(len(columns) // 2, 20) + 1) if not len(columns) % w):
        blocks = [columns[start : start + width] for start in range(0, len(columns), width)]
        if not any(c.role in ("time", "failures", "lower", "start") for c in blocks[0]):
            continue
        pairs = [(a, b) for block in blocks[1:] for a, b in zip(blocks[0], block, strict=True)]
        if any(a.total or (a.unit or unit_of(a.header)) != (b.unit or unit_of(b.header)) for a, b in pairs):
            continue
        if all(a.header == b.header for a, b in pairs):
            if width > 1 or len({block[0].above for block in blocks} - {""}) == len(blocks):
                return None if named & {b.name for _, b in pairs} else blocks
        elif width > 1 and not named and all(_are_alike(a, b) for a, b in pairs):
            return blocks
    return None


def _are_alike(first: Column, second: Column) -> bool:
    """Say whether two headers differ only in a label, as 'Hours A' and 'Hours B' do."""
    shared = set(first.key.split()) & set(second.key.split())
    return first.role == second.role and bool(shared)


def _labels(blocks: list[list[Column]]) -> list[str]:
    """Name the blocks by what stands above them, by the words in which their headers differ, or by number."""
    words = [split_header(block[0].header)[0].split() for block in blocks]
    for labels in (
        [next((column.above for column in block if column.above), "") for block in blocks],
        [" ".join(w for w in own if not all(w in other for other in words)) for own in words],
    ):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return [f"block {number}" for number in range(1, len(blocks) + 1)]


def _joined(alike: list[Column], rows: list[np.ndarray]) -> Column:
    return concatenated([column.take(own) for column, own in zip(alike, rows, strict=True)])
