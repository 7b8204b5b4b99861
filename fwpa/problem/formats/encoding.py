"""Bytes to text. Numbers are the same in every code page, so a wrong guess can only garble a name."""

import codecs
import re
from collections.abc import Sequence

from fwpa.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "mac_roman", "cp850")
_ALPHABET_PAGES = ("cp1251", "cp1253", "cp1255", "cp1256")
_EAST_ASIAN_PAGES = ("cp932", "cp949", "gbk", "cp950")
_SAMPLE_BYTES = 2**18


def decode(where: str, data: bytes, expected_words: Sequence[str]) -> tuple[str, str | None]:
    """The text, and the encoding's name if that was a guess."""
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), None
        except UnicodeDecodeError as error:
            raise InputError(f"{where} is {wide.upper()}, but damaged at byte {error.start}") from None
    head = data[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > max(4, len(head) // 25):
        raise InputError(f"{where} is neither text nor an xlsx workbook")
    try:
        return data.decode("utf-8-sig"), None
    except UnicodeDecodeError:
        pass
    escaped = data.decode("utf-8-sig", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", escaped))
    letters = len(re.findall("[\xa0-\u017f\u0370-\u04ff\u2000-\ud7ff]", escaped))
    if data.startswith(codecs.BOM_UTF8) or letters >= 2 * strays:
        return re.sub("[\udc80-\udcff]", _as_cp1252, escaped), "UTF-8 mixed with cp1252"
    page = _code_page(data, expected_words)
    return data.decode(page, "replace"), page


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _as_cp1252(stray: re.Match[str]) -> str:
    return bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace")


def _code_page(data: bytes, expected_words: Sequence[str]) -> str:
    start = re.search(rb"[\x80-\xff]", data)
    sample = data[max(0, start.start() - 80) if start else 0 :][:_SAMPLE_BYTES]
    words = re.findall(rb"[\x80-\xff@-~]+", sample)
    foreign = b" ".join(word for word in words if not word.isascii())
    if telling := [word.casefold() for word in expected_words if not word.isascii()]:
        for page in (*_LATIN_PAGES, *_ALPHABET_PAGES, *_EAST_ASIAN_PAGES):
            text = sample.decode(page, "replace").casefold()
            if all(word in text for word in telling):
                return page
    # Accents stand alone among ASCII letters, where statistics guess worse than the commonest page does.
    if len(b"".join(re.findall(rb"[\x80-\xff]{3,}", foreign))) < len(foreign) / 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    # A few names are too little for statistics alone. The alphabets keep their small letters from 0xE0 up.
    small_letters = len(re.findall(rb"[\xe0-\xff]", foreign)) > len(foreign.replace(b" ", b"")) * 0.6
    pages = list(_ALPHABET_PAGES if small_letters else (*_EAST_ASIAN_PAGES, "cp1251"))
    if "cp949" in pages and re.search("[\u4e00-\u9fff]", foreign.decode("cp949", "replace")):
        pages.remove("cp949")  # Korean tables are written in Hangul
    match = from_bytes(foreign, cp_isolation=pages).best()
    return match.encoding if match else "cp1252"
