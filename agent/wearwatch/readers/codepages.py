"""Recognises text that is in an East Asian or Cyrillic code page, and not in Windows-1252."""

import re
from typing import NamedTuple

_HIGH_RUN = re.compile(rb"[\x80-\xff]+")
# As Windows-1252: one or two letters, or symbols that Western text has, such as ° µ ² and “ ”.
_WESTERN_RUN = re.compile(
    rb"[\xc0-\xff\x8a\x9a\x8e\x9e\x8c\x9c]{1,2}"
    rb"|[\x80\x85\x91-\x97\xa0\xa3\xa7\xa9-\xab\xae\xb0-\xb3\xb5\xb7\xba\xbb]{1,2}"
)
LIKELY_SHARE = 0.7


class CodePage(NamedTuple):
    name: str
    codec: str
    usual: bytes  # a pattern for its everyday characters and its punctuation


_CODE_PAGES = (
    CodePage("Shift-JIS", "cp932", rb"[\x81-\x83\x87-\x98]."),
    CodePage("GBK", "gbk", rb"[\xa1\xa3\xa6\xa8\xb0-\xd7][\xa1-\xfe]"),
    CodePage("EUC-KR", "cp949", rb"[\xa1\xa3\xa7\xb0-\xc8][\xa1-\xfe]"),
    CodePage("Big5", "cp950", rb"[\xa1\xa2\xa4-\xc6]."),
    CodePage("EUC-JP", "euc_jp", rb"[\xa1\xa3-\xa5\xb0-\xcf]."),
    CodePage("Windows-1251", "cp1251", rb"[\xe0-\xff\xb0\xb8]"),
)


def foreign_code_pages(data: bytes) -> list[CodePage]:
    """Those that the bytes fit best; several where a short text cannot tell them apart.

    None for ASCII, UTF-8 and Western text.
    """
    runs = _HIGH_RUN.findall(data)
    in_utf_8 = sum(len(run) for run in runs if _decoded(run, "utf-8"))
    if 2 * in_utf_8 >= sum(map(len, runs)):
        return []
    odd = sum(
        len(run) for run in runs if not (_WESTERN_RUN.fullmatch(run) or _decoded(run, "utf-8"))
    )
    if 3 * odd < sum(map(len, runs)):
        return []
    scores = {page: _score(data, page) for page in _CODE_PAGES}
    least = max(LIKELY_SHARE, *scores.values())
    return [page for page, score in scores.items() if score >= least]


def describe(pages: list[CodePage]) -> str:
    return " or ".join(f"{page.name} ({page.codec})" for page in pages)


def _score(data: bytes, page: CodePage) -> float:
    """The share of usual characters, and a little more for a sign that others would not give."""
    text = _decoded(data, page.codec) or ""
    characters = [c for c in text if not c.isascii()]
    usual = re.compile(page.usual, re.DOTALL).fullmatch
    count = sum(bool(usual(c.encode(page.codec, "replace"))) for c in characters)
    # All of Hangul is valid GBK too, but a third of Chinese is no Hangul.
    is_korean = len({c for c in characters if "가" <= c <= "힣"}) >= 6
    return (
        count / max(1, len(characters))
        + 0.2 * bool(re.search("°[CF]|[℃℉]", text))
        + 0.01 * is_korean
    )


def _decoded(data: bytes, codec: str) -> str | None:
    try:
        return data.decode(codec)
    except ValueError:
        return None
