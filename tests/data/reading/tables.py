"""Short ways to read a table, and to write what was read."""

import io
from math import inf

import bayesrel as br


def read(text, **options):
    return br.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def rows(data):
    """Write the rows briefly: 12 failed, 30+ running, 1..2 an interval, x3 a count, @5 an entry age."""
    return " ".join(
        f"{low:g}{'' if low == high else '+' if high == inf else f'..{high:g}'}"
        f"{f'x{count}' if count != 1 else ''}{f'@{entry:g}' if entry else ''}"
        for low, high, count, entry in zip(data.lower, data.upper, data.count, data.entry, strict=True)
    )
