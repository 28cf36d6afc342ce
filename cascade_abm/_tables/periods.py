"""Recognise a column of years, quarters or dates, by its header or by its cells."""

import re
from collections.abc import Iterable

from .names import heading, normalised

_PERIOD_HEADING = re.compile(
    r"(fiscal|financial|report(ing)?|ref(erence)?|time|as(of|at))?"
    r"(year|yr|fy|quarter|qtr|month|period|date|time|asof|asat|jahr|datum|année|annee|año|anno"
    r"|ano|fecha|période|periodo|год|연도|년도|年|年度)(end(ed|ing)?)?"
)
_YEAR = r"(19|20)\d\d"
_PERIOD = re.compile(
    rf"(fy ?)?{_YEAR}([-/ .]?[qhm]?\d\d?([-/.]?\d\d?)?|[-/]{_YEAR})?"
    rf"|([qh][1-4]|\d\d?([-/.]\d\d?)?|(\d\d?[- ])?[a-z]{{3,9}})[-/. ]{_YEAR}"
)


def names_period(title: str) -> bool:
    return bool(_PERIOD_HEADING.fullmatch(heading(title)))


def all_periods(cells: Iterable[str]) -> bool:
    filled = list(filter(None, cells))
    return bool(filled) and all(_PERIOD.fullmatch(normalised(cell)) for cell in filled)
