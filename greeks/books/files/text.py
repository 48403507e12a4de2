"""Bytes to text, and text without what cannot be seen."""

import codecs
import locale
import re

from greeks.books.problems import Place, UnusableInputError

# UTF-32 goes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\u00ad\x1a]")
_STRAY = re.compile(r"[\udc80-\udcff]+")


def decode(data: bytes, file: str, notes: list[str]) -> str:
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            message = f"begins as {encoding} but is damaged. Save it again as CSV UTF-8."
            raise UnusableInputError(Place(file).say(message)) from None
        # Code pages agree on digits and keywords, so a wrong guess can only garble names.
        page = _code_page()
        text = _decode_legacy(data, page)
        message = f"not UTF-8, so read as {page}. If names look wrong, save it as CSV UTF-8."
        notes.append(Place(file).say(message))
    if "\0" in text:
        message = "is not text: it holds NUL characters. Save it as CSV or xlsx."
        raise UnusableInputError(Place(file).say(message))
    return visible(text)


def visible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def _decode_legacy(data: bytes, page: str) -> str:
    """In a file that is mostly UTF-8, only the stray bytes are in the code page."""

    def legacy(part: bytes) -> str:
        return part.decode(page, errors="backslashreplace")

    text = data.decode(errors="surrogateescape")
    if 2 * len("".join(_STRAY.findall(text))) > len(re.findall(r"[^\x00-\x7f]", text)):
        return legacy(data)
    return _STRAY.sub(lambda stray: legacy(stray[0].encode(errors="surrogateescape")), text)


def _code_page() -> str:
    """That in which Excel saves CSV on this Windows machine, or else the Western European one."""
    page = locale.getencoding()
    return page if re.fullmatch(r"cp\d{3,4}", page) else "cp1252"


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    return None
