"""The order of dated rows. Day and month are never guessed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

from .._errors import InputError
from .names import normalised

_YEAR_FIRST = ("%Y %m %d", "%Y %m", "%Y %b %d", "%Y %b", "%Y")
_IN_WORDS = tuple(
    form.replace("%b", month)
    for month in ("%b", "%B")
    for form in ("%d %b %Y", "%b %d %Y", "%b %Y", "%d %b %y")
)
_FORMS = {
    "day-first": (*_YEAR_FIRST, *_IN_WORDS, "%m %Y", "%d %m %Y", "%d %m %y"),
    "month-first": (*_YEAR_FIRST, *_IN_WORDS, "%m %Y", "%m %d %Y", "%m %d %y"),
}
_TIME = re.compile(r"[ t](\d\d?):(\d\d)(?::(\d\d)[.\d]*)? ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$")

Moment = tuple[float, ...]


def moment(cell: str, order: str = "day-first") -> Moment | None:
    """Something that sorts as the date does. `None` if the cell is no date."""
    text = normalised(cell)
    if re.fullmatch(r"[0-9]{1,14}(\.[0-9]+)?", text):  # a year, 20240301, a spreadsheet's day
        return (float(text),)
    time: Moment = (0, 0, 0)
    if match := _TIME.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        text, time = text[: match.start()], (hour, int(match[2]), int(match[3] or 0))
    text = re.sub(r"^([qh][1-4])[-/ ]?(\d{4})$", r"\2\1", text)
    text = re.sub(r"^(\d{4})[-/ ]?[qhm](\d\d?)$", r"\1 \2", text)
    text = " ".join(re.split(r"[-/., ]+", text)).strip()
    for form in _FORMS[order]:
        try:
            day = datetime.strptime(text, form)
        except ValueError:
            continue
        return (day.year, day.month, day.day, *time)
    return None


def moments(cells: Sequence[str], order: str | None, key: str, file: str) -> list[Moment | None]:
    """Each cell's moment, by the reading that fits most cells. Two that fit must agree on order."""
    if order is not None:
        return [moment(cell, order) for cell in cells]
    by_day, by_month = ([moment(cell, order) for cell in cells] for order in _FORMS)
    if by_day.count(None) != by_month.count(None):
        return min(by_day, by_month, key=lambda read: read.count(None))
    if None not in by_day and ranking(by_day) != ranking(by_month):
        example = next(cell for cell, a, b in zip(cells, by_day, by_month, strict=True) if a != b)
        raise InputError(
            f"{file} has dates such as {example} that could begin with the day or the month, and "
            f'the order of the rows depends on which. Set {key} = "day-first" or "month-first".'
        )
    return by_day


def same_day(cells: Sequence[str], day: str) -> list[bool]:
    """Which cells are this day, by every reading of the column that fits the most cells."""
    readings = [[moment(cell, order) for cell in cells] for order in _FORMS]
    fewest, wanted = min(read.count(None) for read in readings), moment(day)
    fitting = [read for read in readings if read.count(None) == fewest]
    return [wanted is not None and set(dates) == {wanted} for dates in zip(*fitting, strict=True)]


def ranking(read: Sequence[Moment | None]) -> list[int]:
    """The positions of the rows, from the earliest to the latest."""
    return sorted(range(len(read)), key=lambda k: read[k] or ())
