"""The one routine that finds equilibria, for one economy or for many draws of it.

`F` is monotone, so there is a greatest solution of `V = F(V)` and a least (Tarski, 1955). Steps
from above never pass the greatest, and steps from below never pass the least. There are two kinds
of step: an exact solve for given failures, and plain iteration where values are not linear.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import _tolerances as tolerances
from .._errors import InputError
from .arrays import Floats, Ints, Mask
from .dynamics import classify, net_assets
from .equations import Equations
from .linear import Convergence, neumann_sum, solve_with_floor

_ROUNDS_BETWEEN_NEWTON_STEPS = 60
_MOST_ROUNDS = 200_000  # beyond one for each company, which a chain can need
# A circle that passes on all of a loss, or more, has no Newton step until it is damped a little.
_DAMPING = (1.0, 1 - 1e-9, 1 - 1e-6, 1 - 1e-3)
_MOST_BISECTIONS = 100
_ITERATIONS_PER_RECOVERY = 4


class FixedPoint(NamedTuple):
    equity: Floats
    convergence: Convergence
    """Of one economy, or of the last draws to be solved."""
    waves: tuple[Ints, ...] | None
    """Who fails in each round, if one economy was solved from above by waves."""


def fixed_point(
    equations: Equations,
    start: Floats | None = None,
    *,
    upward: bool = False,
    by_waves: bool = False,
    tolerance: float = tolerances.SOLVED,
    stop_below: Floats | None = None,
    most_steps: int | None = None,
) -> FixedPoint:
    """The greatest solution of the equations, or with `upward` the least.

    Args:
        equations: Of one economy, or of a row for each draw.
        start: Equity to start from. Under limited liability the result is the nearest solution
            below it, or with `upward` above it. Otherwise it is only a first guess.
        upward: Whether to go up from below.
        by_waves: Whether to find who fails in each round even under limited liability, where
            that is several times slower.
        tolerance: The step at which iteration stops, relative to the terms of each equation.
        stop_below: A draw is left unfinished once any company's equity is below this.
        most_steps: Every draw is left unfinished after so many steps.
    """
    method: _Waves | _Iteration
    if by_waves or not equations.sheets.claims.limited_liability:
        method = _Waves(equations, start, upward)
    else:
        method = _Iteration(equations, start, upward, tolerance)
    equity = np.empty(equations.assets.shape)
    rows = np.atleast_2d(equity)
    unsolved, steps = np.arange(len(rows)), 0
    while True:
        solved, steps = method.step(), steps + 1
        if stop_below is not None:
            solved = solved | (method.equity < stop_below).any(axis=-1)
        if solved.all() or steps == most_steps:
            rows[unsolved] = method.equity
            return FixedPoint(equity, method.convergence, method.waves)
        if solved.any():  # most draws need few steps, so each leaves as soon as it can
            rows[unsolved[solved]] = method.equity[solved]
            unsolved = unsolved[~solved]
            method.keep(~solved)


class _Waves:
    """Solve for given failures, revise who has failed, and repeat.

    This is the algorithm of Elliott, Golub and Jackson (2014). Going up, all start as failed.
    """

    def __init__(self, equations: Equations, start: Floats | None, upward: bool) -> None:
        self.equations, self.upward = equations, upward
        if start is None and equations.sheets.claims.limited_liability:
            start = equations.upper_bound()
        self.equity = equations.sheets.origin.baseline_equity if start is None else start
        self.convergence = Convergence("fixed-point iteration", 0, 0.0)
        self._failed = np.broadcast_to(equations.failed | upward, equations.assets.shape)
        self.waves: tuple[Ints, ...] | None = None
        if self._failed.ndim == 1 and not upward:
            self.waves = (np.flatnonzero(self._failed),) if self._failed.any() else ()

    def step(self) -> Mask:
        """Take one wave. Returns whether each draw is solved."""
        self._solve(self.equations.given(self._failed))
        before = self._failed
        if self.equations.others_may_fail and self.upward:
            self._find_recoveries()
        elif self.equations.others_may_fail:
            self._failed = classify(self.equity, self.equations.sheets.failure_line, before)
        changed = self._failed != before
        if self.waves is not None and changed.any():
            self.waves += (np.flatnonzero(changed),)
        solved: Mask = ~changed.any(axis=-1)
        return solved

    def keep(self, rows: Mask) -> None:
        self.equations = self.equations.of_draws(rows)
        self.equity, self._failed = self.equity[rows], self._failed[rows]

    def _solve(self, given: Equations) -> None:
        sheets, claims = given.sheets, given.sheets.claims
        net = net_assets(given.assets, sheets.failure_costs, given.failed) + claims.net_lending()
        if claims.limited_liability:
            self.equity, how, _ = fixed_point(given, self.equity)
        elif net.ndim > 1:
            self.equity, how = claims.passed_on(net), self.convergence
        elif given.floor is not None:
            self.equity, how = solve_with_floor(
                claims.cross_holdings, net, given.floor, self.equity
            )
        else:
            self.equity, how = claims.linear_solver.solve(net, self.equity)
        iterations = self.convergence.iterations + how.iterations
        self.convergence = Convergence(how.method, iterations, how.residual)

    def _find_recoveries(self) -> None:
        """Values only rise from here, so a few iterations find most recoveries without a solve."""
        while True:
            still_failed = self._failed & self.equations.solvency(self.equity).failed
            if np.array_equal(still_failed, self._failed):
                return
            self._failed = still_failed
            given = self.equations.given(still_failed)
            for _ in range(_ITERATIONS_PER_RECOVERY):
                self.equity = given.apply(self.equity)


class _Iteration:
    """`V ← F(V)`, with a Newton step where that is slow and `F` is piecewise linear."""

    waves = None

    def __init__(
        self, equations: Equations, start: Floats | None, upward: bool, tolerance: float
    ) -> None:
        if start is None:
            start = equations.lower_bound() if upward else equations.upper_bound()
        self.equations, self.equity = equations, start
        self._upward, self._tolerance = upward, tolerance
        self.convergence = Convergence("monotone iteration", 0, 0.0)
        self._method, self._rounds = self.convergence.method, 0
        self._checkpoint = start
        """Equity when a Newton step was last considered."""
        sheets = equations.sheets
        scale = sheets.claims.size_of_terms(np.abs(start)) + np.abs(equations.assets)
        least = tolerances.LAST_DIGITS * scale.max(axis=-1, keepdims=True) + tolerances.TINY
        self._small_step = tolerance * (scale + (sheets.failure_costs + least))

    def step(self) -> Mask:
        """Take one round. Returns whether each draw is solved."""
        if self._rounds and self._rounds % _ROUNDS_BETWEEN_NEWTON_STEPS == 0:
            self._check_patience()
            self._take_newton_steps()
        self._rounds += 1
        before, image = self.equity, self.equations.apply(self.equity)
        # Never going back keeps rounding from going round in a cycle.
        self.equity = np.maximum(before, image) if self._upward else np.minimum(before, image)
        step = image - before if self._upward else before - image
        solved: Mask = (step <= self._small_step).all(axis=-1)
        if solved.any():
            solved = solved & self._same_failures(before)
        if solved.any():
            self._check_residual(step[solved] / self._small_step[solved] * self._tolerance)
        return solved

    def keep(self, rows: Mask) -> None:
        self.equations, self.equity = self.equations.of_draws(rows), self.equity[rows]
        self._small_step, self._checkpoint = self._small_step[rows], self._checkpoint[rows]

    def _same_failures(self, before: Floats) -> Mask:
        failed, failed_before = (self.equations.solvency(v).failed for v in (self.equity, before))
        same: Mask = (failed == failed_before).all(axis=-1)
        return same

    def _take_newton_steps(self) -> None:
        """Take one in each draw that has crossed no kink since the last checkpoint."""
        checkpoints, self._checkpoint = np.atleast_2d(self._checkpoint), self.equity.copy()
        if self._rounds == _ROUNDS_BETWEEN_NEWTON_STEPS:
            return
        rows = np.atleast_2d(self.equity)
        for draw in range(len(rows)):
            alone = self.equations if self.equity.ndim == 1 else self.equations.of_draws(draw)
            if np.array_equal(alone.regime(rows[draw]), alone.regime(checkpoints[draw])):
                step = _newton_step(alone, rows[draw], self._upward)
                if step is not None:
                    rows[draw] += step
                    self._method = "monotone iteration and linear solves"

    def _check_residual(self, residuals: Floats) -> None:
        """Iteration also stops where `F` would take it back, which a monotone `F` never would."""
        residual = float(np.abs(residuals).max())
        if residual > max(tolerances.NOISE, 2 * self._tolerance):
            raise InputError(
                f"{self._valuation} has no best and worst equilibrium: a debt must never "
                "be worth less when its debtor's equity is higher."
            )
        self.convergence = Convergence(self._method, self._rounds, residual)

    def _check_patience(self) -> None:
        if self._rounds > _MOST_ROUNDS + self.equity.shape[-1]:
            raise InputError(
                f"Under {self._valuation}, values still move after {self._rounds:,} rounds: some "
                "circle of companies passes on almost all of every loss. Give them some debt "
                "outside the network."
            )

    @property
    def _valuation(self) -> str:
        valuation = self.equations.sheets.valuation
        return "limited liability" if valuation is None else f"the {valuation.name} valuation"


def _newton_step(equations: Equations, equity: Floats, upward: bool) -> Floats | None:
    """The change that reaches the solution, or the next kink if that comes first.

    It is `None` where `F` is curved, as a step along the tangent could pass the solution.
    """
    jacobian, exact = equations.jacobian(equity)
    sign = 1.0 if upward else -1.0
    residual = np.maximum(sign * (equations.apply(equity) - equity), 0)
    distance = neumann_sum(jacobian, residual, _DAMPING) if exact else None
    if distance is None:
        return None
    step, regime = sign * distance, equations.regime(equity)

    def crosses_a_kink(fraction: float) -> bool:
        return not np.array_equal(equations.regime(equity + fraction * step), regime)

    if not crosses_a_kink(1.0):
        return step
    short, too_far = 0.0, 1.0
    for _ in range(_MOST_BISECTIONS):
        middle = (short + too_far) / 2
        short, too_far = (short, middle) if crosses_a_kink(middle) else (middle, too_far)
        if too_far - short <= tolerances.NOISE * too_far:
            break
    return short * step
