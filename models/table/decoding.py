"""From a text file's bytes to its characters."""

import codecs
import re

from models.errors import InputError
from models.table.options import Encoding
from models.text import unicode_encoding

_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def decode(raw: bytes, chosen: Encoding | None, notes: list[str]) -> str:
    """The text, with plain line ends."""
    if raw.startswith(_OLD_OFFICE):
        raise InputError("file", "is an old (.xls) or a password-protected workbook. Save it as .xlsx or CSV.")
    marked = unicode_encoding(raw)
    encoding = chosen if chosen and marked == "utf-8" else marked
    try:
        text = raw.decode(encoding)
        notes.append(f"The text is in {encoding.upper()}.")
    except UnicodeError:
        if encoding != "utf-8" or chosen:
            field = "encoding" if chosen else "file"
            raise InputError(field, f"the text is not valid {encoding.upper()}. Save the file as UTF-8.") from None
        text = _decode_unmarked(raw, notes)
    text = text.rstrip("\x00\x1a")
    if _CONTROL.search(text):
        raise InputError("file", "is neither text nor an .xlsx workbook. Save the table as CSV or .xlsx.")
    text = text.lstrip("\ufeff")
    if "\r\r" in text:
        text = re.sub("\r+\n", "\n", re.sub("\r{3,}", "\r", text))
    for line_end in ("\r\n", "\r", "\x85", "\u2028"):
        text = text.replace(line_end, "\n")
    return text


def _decode_unmarked(raw: bytes, notes: list[str]) -> str:
    """Digits and separators are the same in every code page, so a wrong guess here can only garble a name."""
    text = raw.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * damaged:
        notes.append("The text is in UTF-8, with a few bytes that are not; they are shown as \ufffd.")
        return text
    notes.append(
        "The text is not Unicode, so Western European (CP1252) was assumed. "
        "No number depends on that; if names look wrong, choose another encoding."
    )
    return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
