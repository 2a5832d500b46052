"""Numbers as people write them: with a decimal point or comma, in groups of three or not."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

DecimalMark = Literal[".", ","]

MISSING = frozenset({"", "-", "–", "—", "n/a", "na", "nan", "none", "null", "\\n"})
AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
"""Such as 1.234, which is about one to some people and over a thousand to others."""

_SPACED_GROUP = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_SUPERSCRIPT = re.compile("[²³¹⁰-₉]")
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?"),
}


def parse_number(text: str, mark: DecimalMark | None) -> float:
    """`mark` settles a number that can be read two ways. Raises ValueError with the cause."""
    values = _readings(text)
    if not values:
        raise ValueError("is not a number")
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if mark is None:
        small, large = sorted(values.values(), key=abs)
        raise ValueError(f"could be {small:g} or {large:g}; write {small:.4f} or {large:g}")
    return values[mark]


def decimal_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The mark that the numbers among `texts` show, if they agree."""
    marks = {mark for values in map(_readings, texts) if len(values) == 1 for mark in values}
    return marks.pop() if len(marks) == 1 else None


def _readings(text: str) -> dict[DecimalMark, float]:
    if not text.isascii() and not _SUPERSCRIPT.search(text):
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = _SPACED_GROUP.sub("", text.removeprefix("'"))
    if accounted := _ACCOUNTANTS_NEGATIVE.fullmatch(text):
        text = f"-{accounted[1] or accounted[2]}"
    values = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            try:
                value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
            except ValueError:
                continue
            if math.isfinite(value):
                values[mark] = value
    return values
