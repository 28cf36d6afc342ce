"""How the best equilibrium changes with the assumed capital buffers and failure costs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._economy import equilibria
from .._economy.sheets import BalanceSheets

if TYPE_CHECKING:
    import pandas as pd

_BUFFER_SCALES = (0.75, 0.9, 1.0, 1.1, 1.25)
_COST_SCALES = (0.75, 1.0, 1.25)
_COSTS_IF_NONE = (0.0, 0.05, 0.1)


def sensitivity(sheets: BalanceSheets) -> pd.DataFrame:
    """The best equilibrium on a grid of capital buffers and failure costs.

    Columns:
        cushion: The factor on each company's buffer, from its baseline to its threshold. That
            moves a threshold of 0 too, and never past the baseline.
        cost: The factor on failure costs or, if there are none, their fraction of baseline equity.
        given: Whether this row is the economy as it is.
        failed: How many companies fail.
        value_lost: What outside shareholders and creditors lose.
    """
    import pandas as pd

    baseline, thresholds = sheets.origin.baseline_equity, sheets.equity_thresholds
    buffer = np.maximum(baseline - thresholds, 0)
    has_costs = bool(sheets.failure_costs.any())
    costs = sheets.failure_costs if has_costs else np.maximum(baseline, 0)
    rows = []
    for scale in _BUFFER_SCALES:
        # An insolvent company has failed whatever is assumed, so no threshold goes below 0.
        moved = np.maximum(thresholds + (1 - scale) * buffer, np.minimum(thresholds, 0))
        if scale != 1 and np.array_equal(moved, thresholds):
            continue
        for cost in _COST_SCALES if has_costs else _COSTS_IF_NONE:
            variant = sheets.changed(equity_thresholds=moved, failure_costs=cost * costs)
            best = equilibria.best(variant)
            given = scale == 1 and cost == float(has_costs)
            rows.append((scale, cost, given, int(best.failed.sum()), best.value_lost))
    return pd.DataFrame(rows, columns=["cushion", "cost", "given", "failed", "value_lost"])
