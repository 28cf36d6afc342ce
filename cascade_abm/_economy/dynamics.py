"""One tick of the paper's equation (1), and the line between health and failure."""

import numpy as np

from .arrays import Floats, Mask, Matrix

_SLACK = 1e-13


def rounding_slack(cross_holdings: Matrix, equity_thresholds: Floats) -> Floats:
    """How far below its threshold a company may be and still count as on it.

    Equal is healthy, and that must not hang on the last digit or on the unit of currency.
    """
    size = np.abs(equity_thresholds)
    slack: Floats = _SLACK * (size + cross_holdings @ size)
    return slack


def classify(equity: Floats, line: Floats, *already: Mask | None) -> Mask:
    """`f = V < V̲`, or failed whatever the value. `line` is `V̲` less the rounding slack."""
    failed = equity < line
    for mask in already:
        if mask is not None:
            failed |= mask
    return failed


def net_assets(assets: Floats, failure_costs: Floats, failed: Mask) -> Floats:
    """`Dp − β·f`."""
    return assets - failure_costs * failed


def advance(equity: Floats, holdings_value: Floats, net: Floats, dt: float) -> Floats:
    """`V(t+1) = V + dt·(CV + Dp − β·f − V)`, given `CV` and `Dp − β·f`."""
    result = holdings_value + net
    if dt != 1:
        result -= equity
        result *= dt
        result += equity
    return result


def assets_for(cross_holdings: Matrix, equity: Floats) -> Floats:
    """`(I − C)V`: the assets that sustain these equity values."""
    result: Floats = equity - cross_holdings @ equity
    return result
