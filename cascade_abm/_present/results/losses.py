"""Value lost, in the same words for a run and for an equilibrium."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..._face import inner
from ..._text import amount, percent, without_noise
from ..description import Words

if TYPE_CHECKING:
    from ..._economy.equilibria import Equilibrium
    from ..._model.result import RunResult


def loss_facts(result: RunResult | Equilibrium) -> Iterator[tuple[str, Words]]:
    books = inner(result.economy)
    debts, unit = books.claims.debts, books.unit
    lost = without_noise(result.value_lost, books.baseline_total)
    label = "Value lost" if lost >= 0 else "Value gained"
    if debts is None:
        what = " of market value" if lost else ""
        yield (
            label,
            amount(abs(lost), unit) + what + _part(lost, books.baseline_total, "the baseline"),
        )
        return
    yield label, f"{amount(abs(lost), unit)}, by shareholders and creditors outside the network"
    shares = without_noise(result.lost_by_shareholders, books.baseline_total)
    part = _part(shares, books.baseline_total, "the baseline")
    verb = "lose" if shares >= 0 else "gain"
    yield "Shareholders", f"{verb} {amount(abs(shares), unit)} of market value{part}"
    owed = float(debts.owed_outside.sum())
    unpaid = without_noise(result.lost_by_creditors, owed)
    yield "Creditors", f"lose {amount(unpaid, unit)}{_part(unpaid, owed, 'what they are owed')}"


def _part(lost: float, whole: float, of: str) -> str:
    return f" ({percent(abs(lost) / whole)} of {of})" if whole > 0 and lost else ""
