"""Text from a file as editors save it."""

import codecs

from models.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(raw: bytes) -> str:
    """The Unicode encoding that a byte-order mark, or the zero bytes of UTF-16, point to; else UTF-8."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > min(len(raw), 400) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode_text(raw: bytes) -> str:
    """The text of a scenario or model file, without a byte-order mark and with plain line ends."""
    try:
        text = raw.decode(unicode_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError("file", f"line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8.") from None
    return plain_line_ends(text.lstrip("\ufeff"))


def plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
