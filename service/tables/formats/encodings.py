"""Text in any encoding, turned into UTF-8."""

import codecs
import re

import charset_normalizer

from service.tables.errors import refusal

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_LATIN_PAGES = ["cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_OTHER_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_NON_ASCII = re.compile(rb"[\x80-\xff]")
# Within a word, only a wrong code page gives a sign, or a capital after a small letter.
_WITHIN_WORD = re.compile(r"(?<=[A-Za-z])[^\0-\x7f](?=[a-z])|(?<=[a-z])[^\0-\x7f\W]")
_PUNCTUATION_IN_WORDS = "\u2019\u2013\u2014\u00b4\u00a0\u00b7\u00ba\u00aa"
_UTF8_LETTER = re.compile(rb"[\xc2-\xd1][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 24


def as_utf8(data: bytes, given: str | None) -> tuple[bytes, list[str]]:
    """The text without its byte-order mark, and a note on how it was decoded."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data, given = data.removeprefix(codecs.BOM_UTF8), None
    if encoding := marked or given or _unmarked_utf16(data):
        text, notes = _recoded(data, encoding), [f"The text is in {encoding}."]
        _check_is_text(text)
        return text, notes
    _check_is_text(data)
    if data.isascii() or _is_utf8(data):
        return data, []
    sample = _non_ascii_lines(data)
    partly_utf8 = 4 * sum(map(_is_utf8, sample)) >= len(sample)
    if partly_utf8 and any(map(_UTF8_LETTER.search, sample)):
        mended = _STRAY_BYTE.sub(_western_letter, data.decode(errors="surrogateescape"))
        return mended.encode(), ["The text mixes utf-8 and windows-1252, and both were read."]
    encoding = _code_page(b"\n".join(sample))
    note = (
        f"The text is not UTF-8, and was read as {encoding.replace('cp125', 'windows-125')}. "
        "Set `encoding` if its letters look wrong."
    )
    return _western(data) if encoding == _WESTERN else _recoded(data, encoding), [note]


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _check_is_text(data: bytes) -> None:
    head = data[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(head)) > len(head) / 100 or b"\0" in data:
        raise refusal(
            "The file is damaged, or is not a table. It can be CSV or other delimited text, "
            "xlsx, xls, ods, Parquet, JSON, R, SPSS, Stata or SAS, alone or compressed."
        )


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _BLOCK_BYTES):
            decoder.decode(data[start : start + _BLOCK_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _recoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).removeprefix("\ufeff").encode()
    except UnicodeError as error:
        place = f" at byte {error.start:,}" if isinstance(error, UnicodeDecodeError) else ""
        raise refusal(
            f"The text is not valid {encoding}{place}: it is damaged, or needs another `encoding`."
        ) from None


def _western(data: bytes) -> bytes:
    return data.decode(_WESTERN, errors="replace").encode()


def _western_letter(escaped: re.Match[str]) -> str:
    return _western(escaped[0].encode(errors="surrogateescape")).decode()


def _non_ascii_lines(data: bytes) -> list[bytes]:
    lines, start, size = [], 0, 0
    while size < _SAMPLE_BYTES and (found := _NON_ASCII.search(data, start)):
        begin = max(data.rfind(b"\n", start, found.start()) + 1, found.start() - 200, start)
        end = data.find(b"\n", found.start())
        start = len(data) if end < 0 else end
        lines.append(data[begin:start][:_SAMPLE_BYTES])
        size += start - begin
    return lines


def _code_page(sample: bytes) -> str:
    """Western European unless the bytes speak against it, as short samples mislead detectors."""
    words = b" ".join(dict.fromkeys(re.findall(rb"[@-\xff]*[\x80-\xff][@-\xff]*", sample[:8192])))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", words)))
    if 2 * in_runs > len(_NON_ASCII.findall(words)):
        pages = _likely_pages(words)
    elif _oddities(words, _WESTERN):
        pages = _least_odd(words)
    else:
        return _WESTERN
    if len(pages) == 1:
        return pages[0]
    best = charset_normalizer.from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best else _WESTERN


def _likely_pages(words: bytes) -> list[str]:
    """Chinese decodes in many pages, but not to Hangul alone, nor to words with sound capitals."""
    letters = [letter for letter in words.decode("euc_kr", "replace") if not letter.isascii()]
    is_korean = sum("\uac00" <= letter <= "\ud7a3" for letter in letters) > 0.9 * len(letters)
    is_cased = any(
        all(word.isalpha() and word in (word.lower(), word.upper(), word.title()) for word in text)
        for text in (words.decode(page, "replace").split() for page in ("cp1251", "cp1253"))
    )
    if not is_korean and not is_cased and "\ufffd" not in words.decode("gb2312", "replace"):
        return ["gb18030"]
    return [page for page in _OTHER_PAGES if page != "cp949" or is_korean]


def _least_odd(words: bytes) -> list[str]:
    counts = {page: _oddities(words, page) for page in (_WESTERN, *_LATIN_PAGES)}
    return [page for page, count in counts.items() if count == min(counts.values())]


def _oddities(words: bytes, page: str) -> int:
    text = words.decode(page, errors="replace")
    return sum(
        not found[0].islower() and not (found[0].isupper() and text[found.start() - 1].isupper())
        for found in _WITHIN_WORD.finditer(text)
        if found[0] not in _PUNCTUATION_IN_WORDS
    )
