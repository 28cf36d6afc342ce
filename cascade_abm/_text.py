"""Numbers and names in words, the same in every message, table and figure."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SCALES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))


def amount(value: float) -> str:
    """A sum of money, to six or seven digits."""
    size = abs(value)
    if size == 0:
        return "0"
    if not math.isfinite(size) or size < 1e-3 or size >= 1e16:
        return f"{value:.4g}"
    for scale, word in _SCALES:
        if size >= max(scale, 1e8):
            return f"{amount(round(value / scale, 2))} {word}"
    if size >= 1e5:
        return f"{value:,.0f}"
    return f"{value:,.{3 if size >= 100 else 4}f}".rstrip("0").rstrip(".")


def rough(value: float) -> str:
    """A sum of money to four digits, for a sentence."""
    return amount(float(f"{value:.4g}"))


def without_noise(difference: float, total: float) -> float:
    """0 in place of what rounding leaves of the difference between two such totals."""
    return difference if abs(difference) > 1e-9 * abs(total) else 0.0


def percent(fraction: float) -> str:
    value = 100 * fraction
    if abs(value) >= 1000:
        return f"{value:,.0f}%"
    # Never round to "100%" what is not 100%: that hides why a company is refused.
    digits = 12 if 0 < abs(value - 100) < 0.5 else 3
    return f"{value:.{digits}g}%"


def count(number: int, singular: str = "company", plural: str | None = None) -> str:
    plural = plural or (singular[:-1] + "ies" if singular.endswith("y") else singular + "s")
    return f"{number:,} {singular if number == 1 else plural}"


def listing(items: Sequence[str], most: int = 6, last: str = "and") -> str:
    """`a, b and c`, cut short when long."""
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def shorten(text: str, most: int) -> str:
    """Cut from the middle, because names in one group often share their start."""
    half = (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"


def printable(text: str) -> str:
    """Control characters spelt out, so that a name cannot steer a terminal or break XML."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    word = word.casefold()
    folded = {name.casefold(): name for name in known}
    candidates: Iterable[str] = folded
    if len(folded) > 20_000:  # difflib is slow, and a slip seldom spoils both ends of a name
        candidates = [name for name in folded if name[:3] == word[:3] or name[-3:] == word[-3:]]
        candidates = candidates[:20_000]
    matches = difflib.get_close_matches(word, candidates, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A did-you-mean, or else the choices."""
    choices = list(known)
    match = nearest(word, choices)
    if match is not None:
        return f"Did you mean {match!r}?"
    return f"The choices are {listing([repr(name) for name in choices], 14)}." if choices else ""
