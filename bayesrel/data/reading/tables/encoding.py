"""From bytes to text."""

import codecs
import re

from bayesrel.data.reading.declared import flag
from bayesrel.data.reading.options import Options
from bayesrel.errors import DataError

PEEK = 1 << 16  # bytes inspected
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5"]


def find_encoding(raw: bytes, options: Options) -> str:
    """Return the encoding that was given or that the file marks, and otherwise UTF-8."""
    if options.encoding:
        try:
            b"1234".decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise DataError(f"{flag('encoding')} must name an encoding, such as utf-8 or cp1252.") from None
        return options.encoding
    name = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[:PEEK:2].count(0), raw[1:PEEK:2].count(0)
    if name is None and abs(even - odd) > min(len(raw), PEEK) / 4:
        name = "utf-16-be" if even > odd else "utf-16-le"
    if name and name != "utf-8":
        options.note(f"The text is encoded as {name}.")
    return name or "utf-8"


def decode(raw: bytes, encoding: str, options: Options) -> str:
    """Decode, falling back from UTF-8 to a Windows code page."""
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        if options.encoding or encoding != "utf-8":
            line = raw[:start].decode(encoding, "replace").count("\n") + 1
            raise DataError(f"The text on line {line} is not {encoding}. Give {flag('encoding')}.") from None
    near = raw[max(0, start - PEEK) : start + PEEK]
    mixed = near.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f\ufffd]", mixed)) > 3 * mixed.count("\ufffd") or raw.startswith(
        codecs.BOM_UTF8
    ):
        options.warn("The text mixes UTF-8 with another encoding, read as cp1252; check its labels.")
        escaped = raw.decode("utf-8", "surrogateescape")
        return re.sub(
            "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) & 255]).decode("cp1252", "replace"), escaped
        )
    page = _code_page(near)
    # Western, Central European and Turkish pages share some letters, and cannot be told apart by the rest.
    readings = {near.decode(other, "replace") for other in ("cp1252", "cp1250", "cp1254")}
    tell = options.note if page == "cp1252" and len(readings) == 1 else options.warn
    tell(f"The text is not UTF-8 and was read as {page}; if labels look wrong, give {flag('encoding')}.")
    return raw.decode(page, "replace")


def _code_page(raw: bytes) -> str:
    # Detectors guess badly from a few accents, and lone accented letters are nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff][\x40-\x7e]){3}|[\x81\x8d\x8f\x90\x9d]", raw):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(word for word in re.split(rb"[\r\n,;\t]", raw)[:-1] if not word.isascii())
    best = from_bytes(words or raw, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
