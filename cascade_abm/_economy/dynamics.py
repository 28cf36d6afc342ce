"""One tick of the paper's equation (1), and the line between health and failure."""

from .arrays import Floats, Mask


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


def advance(equity: Floats, worth: Floats, net: Floats, dt: float) -> Floats:
    """`V(t+1) = V + dt·(worth + Dp − β·f − V)`, given the claims' worth and `Dp − β·f`."""
    result = worth + net
    if dt != 1:
        result -= equity
        result *= dt
        result += equity
    return result
