"""Excel's number formats, where they change what a cell means: percentages, padded ids, dates."""

import re
from collections.abc import Callable
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any

from ..grid import NumberText

Formatter = Callable[[float], Any]
"""Turns the number that a cell stores into the value that its user sees."""


@lru_cache(maxsize=256)
def formatter(code: str, from_1904: bool = False) -> Formatter | None:
    """The formatter for a format such as `0.0%`, or `None` if it leaves the meaning as it is.

    `from_1904` says that the workbook counts its days from 1904, and not from 1900.
    """
    from openpyxl.styles.numbers import is_date_format

    # After _ or *, a character is padding. In quotes or after \, a % does not multiply by 100.
    tokens = re.findall(r'"[^"]*"|[\\_*].|.', code)
    if "%" in tokens:
        return as_percentage
    if any("%" in token and token[0] in '"\\' for token in tokens):
        return with_percent_sign
    if re.fullmatch("00+", code):
        return partial(_zero_padded, width=len(code))
    return partial(_as_date, from_1904=from_1904) if is_date_format(code) else None


def as_percentage(fraction: float) -> NumberText:
    """0.125 as 12.5%."""
    return NumberText(f"{Decimal(repr(fraction)).scaleb(2):f}%")


def with_percent_sign(value: float) -> NumberText:
    """12.5 as 12.5%."""
    return NumberText(f"{value!r}".removesuffix(".0") + "%")


def _zero_padded(value: float, width: int) -> NumberText | float:
    return NumberText(str(int(value)).zfill(width)) if value % 1 == 0 else value


def _as_date(days: float, from_1904: bool) -> Any:
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    try:
        moment = from_excel(days, MAC_EPOCH if from_1904 else WINDOWS_EPOCH)
    except (OverflowError, ValueError):  # no date is so far off
        return days
    at_midnight = isinstance(moment, datetime) and moment.time() == time.min
    return moment.date() if at_midnight else moment
