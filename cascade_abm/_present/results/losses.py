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
    baseline = books.baseline_total
    lost = without_noise(result.value_lost, baseline)
    part = f" ({percent(abs(lost) / baseline)} of the baseline)" if baseline > 0 and lost else ""
    what = " of market value" if lost else ""
    yield "Value lost" if lost >= 0 else "Value gained", amount(abs(lost), books.unit) + what + part
