"""Share buffers out among the companies, so that a sum of money covers the most draws.

Counting the draws that a plan covers would fit it to their accidents, and has no gradient. So a
draw counts as `exp(−Σ_i strain_i²)`, where a company's strain starts at one `width` above its
threshold and is 1 at the threshold. The cost of holding that smooth chance is then minimised.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..._economy.arrays import Floats, Ints, sum_by
from ..._economy.debts import SolvencyState
from ..._economy.stacking import stack
from .batch import Batch
from .ladder import Spillover

_STIFFNESS = 4.0
_HOPS = 100
_AT_RISK = 0.02  # of the largest share of the risk


class Strain(NamedTuple):
    totals: Floats
    """`Σ_i strain_i²` in each draw."""
    relief: Callable[[Floats], Floats]
    """From a weight for each draw, how fast support to each company lowers the weighted sum."""


class Sample(Protocol):
    def strain(self, support: Floats, widths: Floats) -> Strain: ...


class Gaps:
    """Draws in which support closes each company's gap by its spillover, and in no other way."""

    def __init__(self, gaps: Floats, spillover: Spillover) -> None:
        self.gaps, self.spillover = gaps, spillover
        self._cut = np.full(gaps.shape[1], np.inf)
        self._near: tuple[Ints, Ints, Floats]

    def strain(self, support: Floats, widths: Floats) -> Strain:
        start = self.spillover.rise(support) - widths
        # Few gaps are near enough to matter, so a list of those is kept while it serves.
        if (start < self._cut).any() or np.median((start - self._cut) / widths) > 1:
            self._cut = start - widths / 2
            draws, companies = np.nonzero(self.gaps > self._cut)
            self._near = draws, companies, self.gaps[draws, companies]
        draws, companies, gaps = self._near
        strain = np.maximum(gaps - start[companies], 0) / widths[companies]

        def relief(weights: Floats) -> Floats:
            worth = sum_by(companies, weights[draws] * strain, len(start))
            return self.spillover.credited(2 * worth / widths)

        return Strain(sum_by(draws, strain**2, len(self.gaps)), relief)


class Solved:
    """Draws that are solved anew under each plan: for when support also mends loans, or when the
    holdings differ from draw to draw. The `others` of the sample count as safe."""

    def __init__(self, batch: Batch, others: int) -> None:
        self.batch, self.others = batch, others
        shared = batch.parts is None
        self.sheets = stack([batch.sheets] * len(batch)) if shared else batch.sheets

    def strain(self, support: Floats, widths: Floats) -> Strain:
        batch, sheets = self.batch.supported(support), self.sheets
        equity = batch.held_up()
        strain = np.maximum(batch.gaps(equity) / widths + 1, 0)

        def relief(weights: Floats) -> Floats:
            worth = (weights[: len(batch), np.newaxis] * 2 * strain / widths).ravel()
            forced, thresholds = sheets.forced_failures, sheets.equity_thresholds
            flat = SolvencyState(equity.ravel(), thresholds, forced, forced, batch.assets.ravel())
            backward, passed = sheets.claims.jacobian(flat)[0].T, worth
            for _ in range(_HOPS):
                passed = backward @ passed
                worth = worth + passed
                if passed.sum() <= 1e-4 * worth.sum():
                    break
            total: Floats = worth.reshape(strain.shape).sum(axis=0)
            return total

        return Strain(np.append((strain**2).sum(axis=1), np.zeros(self.others)), relief)


def reshaped(
    sample: Sample,
    support: Floats,
    spreads: Floats,
    width: float,
    rounds: int,
    meanwhile: Callable[[], None],
) -> Floats:
    """A cheaper plan with about the same smooth chance. `spreads` are those of companies' gaps.

    It minimises `cost − price·odds + ½·stiffness·price·odds²` by L-BFGS-B, where `odds` is the
    change in the log odds of safety, and `price` what they cost at the start.
    """
    from scipy.optimize import Bounds, minimize

    widths = width * spreads
    first, slopes = _log_odds(sample.strain(support, widths))
    along = spreads * ((support > 0) | (slopes * spreads > _AT_RISK * (slopes * spreads).max()))
    if not (gain := float((slopes * along).sum())) > 0:
        return support
    price = float(along.sum()) / gain
    # The curvature in a company's buffer is about its share of the risk, which follows its spread.
    scales = np.sqrt(spreads * price)

    def merit(scaled: Floats) -> tuple[float, Floats]:
        meanwhile()
        plan = scaled * scales
        odds, slopes = _log_odds(sample.strain(plan, widths))
        change = odds - first
        value = float((plan - support).sum()) / price - change + _STIFFNESS * change**2 / 2
        return value, (1 / price + (_STIFFNESS * change - 1) * slopes) * scales

    options = {"maxiter": rounds, "maxfun": 2 * rounds, "ftol": 1e-5, "gtol": 1e-6}
    found = minimize(
        merit,
        support / scales,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(0, np.inf),
        options=options,
    )
    plan: Floats = found.x * scales
    return plan


def _log_odds(strain: Strain) -> tuple[float, Floats]:
    """The log odds of the smooth chance, and their gradient."""
    totals, least = strain.totals, float(strain.totals.min())
    relative = np.exp(least - totals)
    safe = float(relative.sum())  # times exp(−least), which may be too small to hold
    unsafe = float(-np.expm1(-totals).sum()) + 0.5  # half a draw keeps the odds finite
    slopes = strain.relief(relative * (1 / safe + np.exp(-least) / unsafe))
    return float(np.log(safe / unsafe)) - least, slopes
