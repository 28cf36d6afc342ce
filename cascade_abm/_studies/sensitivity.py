"""How the answer moves when thresholds and failure costs are a little different."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._economy import equilibria
from .._economy.sheets import BalanceSheets

if TYPE_CHECKING:
    import pandas as pd

_CUSHIONS = (0.75, 0.9, 1.0, 1.1, 1.25)
_COSTS = (0.75, 1.0, 1.25)
_COSTS_IF_NONE = (0.0, 0.05, 0.1)


def sensitivity(sheets: BalanceSheets) -> pd.DataFrame:
    """The best equilibrium's `failed` and `value_lost` on a grid of `cushion` and `cost`.

    `cushion` scales the loss that each company can bear, from its baseline to its threshold. That
    moves a threshold of 0 too, and never past the baseline. `cost` scales the failure costs or,
    where there are none, is their fraction of baseline equity. `given` marks the economy as it is.
    """
    import pandas as pd

    baseline, thresholds = sheets.origin.baseline_equity, sheets.equity_thresholds
    cushion = np.maximum(baseline - thresholds, 0)
    has_costs = bool(sheets.failure_costs.any())
    costs = sheets.failure_costs if has_costs else np.maximum(baseline, 0)
    rows = []
    for scale in _CUSHIONS:
        # An insolvent company has failed whatever is assumed, so no threshold goes below 0.
        moved = np.maximum(thresholds + (1 - scale) * cushion, np.minimum(thresholds, 0))
        if scale != 1 and np.array_equal(moved, thresholds):
            continue
        for cost in _COSTS if has_costs else _COSTS_IF_NONE:
            found = equilibria.best(
                sheets.changed(equity_thresholds=moved, failure_costs=cost * costs)
            )
            given = scale == 1 and cost == float(has_costs)
            rows.append((scale, cost, given, int(found.failed.sum()), found.value_lost))
    return pd.DataFrame(rows, columns=["cushion", "cost", "given", "failed", "value_lost"])
