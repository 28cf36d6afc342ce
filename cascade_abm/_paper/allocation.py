"""LP2: share out the assets so that each company holds the value that it demands."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from scipy import sparse

from .. import _limits
from .. import _tolerances as tolerances
from .._docstrings import with_attributes
from .._economy.arrays import Floats, Ints, Matrix, concatenated_ranges, frozen
from .._economy.labels import Labels, as_floats
from .._errors import InputError
from .._waiting import wait_for
from .control import smallest_first

SolverName = Literal["direct", "highs"]


@with_attributes
@dataclass(frozen=True, eq=False)
class Allocation:
    """A solution of LP2, as `allocate` returns it. Amounts are in the unit of the prices."""

    demands: Floats
    """The amount of assets that each company asked for, 0 or more."""
    prices: Floats
    """The value of the whole of each asset."""
    received: Floats
    """`Dp`: the amount that each company gets. It is its demand, less any shortfall."""
    solver: SolverName
    """Which method lays out `shares`: "direct" or "highs"."""

    @property
    def shortfall(self) -> Floats:
        """What each company demanded and did not get."""
        return self.demands - self.received

    @cached_property
    def shares(self) -> Matrix:
        """`D`, sparse, companies × assets: the fraction of each asset that each company gets.

        Values depend on `received` alone, so this is worked out when it is first read.
        """
        solve = _by_windows if self.solver == "direct" else _by_highs
        return solve(self.received, self.prices)


def allocate(demands: Any, prices: Any, *, solver: SolverName = "direct") -> Allocation:
    """Solve LP2: maximise `Σ D` with `Dp = demands`, `D ≥ 0`, and row and column sums at most 1.

    Negative demands count as 0. When not all can be met, as many companies as possible are served
    in full, smallest demands first, and the others take what is left in the same order.

    Args:
        demands: The asset value that each company should hold.
        prices: The value of each asset, 0 or more.
        solver: "direct" takes about O(n + m) after sorting; "highs" solves the LP as it stands.

    Returns:
        An `Allocation`.

    Raises:
        InputError: If the numbers are not finite, a price is negative, or the problem is too large
            for HiGHS.

    Example:
        >>> from cascade_abm import allocate
        >>> allocate([3, 9], [4, 6]).received.tolist()
        [3.0, 6.0]
    """
    wanted, values = as_floats(demands, "demands"), as_floats(prices, "prices")
    if wanted.ndim != 1 or values.ndim != 1:
        raise InputError("demands and prices must each be a flat list of numbers.")
    if not (np.isfinite(wanted).all() and np.isfinite(values).all() and (values >= 0).all()):
        Labels(range(len(wanted))).values(wanted, "demands")
        Labels(range(len(values)), "asset").values(values, "prices", least=0)
    return share_out(np.maximum(wanted, 0), values, lambda: np.arange(len(wanted)), solver)


def check_solver(solver: str) -> None:
    if solver not in ("direct", "highs"):
        raise InputError(f"solver is {solver!r}. Give 'direct' or 'highs'.")


def require_fit_for_highs(companies: int, assets: int) -> None:
    what, fix = "LP2's variables under HiGHS", 'Use solver = "direct".'
    _limits.require_within(companies * assets, _limits.HIGHS_VARIABLES, what, fix)


def share_out(
    demands: Floats,
    prices: Floats,
    precedence: Callable[[], Ints],
    solver: SolverName,
    draws: int = 1,
) -> Allocation:
    """`allocate` for checked input, with equal demands served in order of `precedence()`.

    The arrays may hold several `draws` end to end. Each is shared out by itself.
    """
    check_solver(solver)
    size, assets = len(demands) // draws, len(prices) // draws
    capacity = np.zeros((draws, max(size, assets) + 1))
    capacity[:, 1 : assets + 1] = np.sort(prices.reshape(draws, assets))[:, ::-1]
    capacity = np.cumsum(capacity, axis=1)
    rising = np.sort(demands.reshape(draws, size))
    received = demands
    if len(short := np.flatnonzero(~_feasible(rising, capacity))):
        received = demands.copy()
        for draw in short.tolist():
            own = slice(draw * size, (draw + 1) * size)
            _ration(received[own], rising[draw], capacity[draw], precedence()[own] - own.start)
    allocation = Allocation(frozen(demands), frozen(prices), frozen(received), solver)
    if solver == "highs":
        _ = allocation.shares  # whoever asks for HiGHS wants it run
    return allocation


def _feasible(rising: Floats, capacity: Floats) -> Any:
    """Whether, for every k, the k largest of these demands fit in the k dearest assets."""
    roomy = capacity[..., 1 : rising.shape[-1] + 1] * (1 + tolerances.LAST_DIGITS)
    return (np.cumsum(rising[..., ::-1], axis=-1) <= roomy).all(axis=-1)


def _ration(demands: Floats, rising: Floats, capacity: Floats, precedence: Ints) -> None:
    """Cut demands, in place, so that as many as possible are served in full."""
    low, high = 0, len(demands)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if _feasible(rising[:middle], capacity) else (low, middle)
    short = smallest_first(demands, precedence)[low - len(demands) :]
    left = _left_over(capacity, np.append(0, np.cumsum(rising[:low][::-1])), len(short))
    demands[short] = np.clip(np.diff(left), 0, demands[short])


def _left_over(capacity: Floats, served: Floats, others: int) -> Floats:
    """The most that r more companies can get, for r from 0 to `others`.

    Both arguments are running sums, largest first, and the answer is the tightest of the
    feasibility tests: `min_j capacity[j + r] − served[j]`. The tightest j never falls as r rises,
    so the rows are solved by halving, each searching only between its neighbours' j.
    """
    stride = 1 << others.bit_length()
    tightest = np.full(stride + 1, len(served) - 1)
    tightest[0] = 0
    left = np.zeros(others + 1)
    while stride := stride // 2:
        rows = np.arange(stride, others + 1, 2 * stride)
        lengths = tightest[rows + stride] - tightest[rows - stride] + 1
        which, j = concatenated_ranges(tightest[rows - stride], lengths)
        room = capacity[j + rows[which]] - served[j]
        left[rows] = np.minimum.reduceat(room, np.cumsum(lengths) - lengths)
        least = np.flatnonzero(room == left[rows][which])
        tightest[rows] = j[least[np.searchsorted(which[least], np.arange(len(rows)))]]
    return left


class _AssetLine:
    """The unsold assets on a line, a unit of length each, cheapest first.

    Demands come largest first, so the window that meets them only drifts toward the cheap end.
    The line is therefore two stacks of `(price, length, asset)` that meet at the last window.
    """

    def __init__(self, prices: Floats) -> None:
        order = np.argsort(prices, kind="stable")
        self.cheap = list(
            zip(prices[order].tolist(), [1.0] * len(order), order.tolist(), strict=True)
        )
        self.dear: list[tuple[float, float, int]] = []

    def take(self, demand: float) -> deque[tuple[float, float, int]]:
        """Cut out the window of length 1 worth `demand`, or a shorter piece from the cheap end."""
        cheap, dear = self.cheap, self.dear
        window: deque[tuple[float, float, int]] = deque()
        room, value = 1.0, 0.0
        while room > tolerances.SOLVED and (dear or cheap):
            source, add = (dear, window.append) if dear else (cheap, window.appendleft)
            price, length, asset = source.pop()
            if length > room + tolerances.SOLVED:
                source.append((price, length - room, asset))
                length = room
            add((price, length, asset))
            room -= length
            value += price * length
            if not cheap and value >= demand and value > 0:
                break
        while value > demand and window and window[-1][0] > 0:
            price, length, asset = window.pop()
            low, supply, other = cheap.pop() if cheap else (0.0, length, -1)
            step = length if length < supply else supply
            if (price - low) * step >= value - demand:
                # Summed afresh: what is left of a dear asset must not carry its rounding.
                rest = sum([p * size for p, size, _ in window])
                kept = min(max((demand - rest - low * length) / (price - low), 0.0), length)
                step, value = length - kept, demand
            else:
                kept = length - step
                value -= (price - low) * step
            if kept > 0:
                window.append((price, kept, asset))
            if dear and dear[-1][2] == asset:
                dear[-1] = (price, dear[-1][1] + step, asset)
            elif step > 0:
                dear.append((price, step, asset))
            if other >= 0:
                if supply - step > tolerances.SOLVED:
                    cheap.append((low, supply - step, other))
                if window and window[0][2] == other:
                    window[0] = (low, window[0][1] + step, other)
                else:
                    window.appendleft((low, step, other))
        return window


def _by_windows(demands: Floats, prices: Floats) -> Matrix:
    """Lay out `D` for demands that can all be met, largest first, as windows on an `_AssetLine`."""
    order = np.argsort(-demands, kind="stable")
    line = _AssetLine(prices)
    shares: list[float] = []
    assets: list[int] = []
    ends = [0]
    for demand in demands[order].tolist():
        for _, length, asset in line.take(demand):
            shares.append(length)
            assets.append(asset)
        ends.append(len(shares))
    where = (np.repeat(order, np.diff(ends)), np.array(assets, dtype=np.intp))
    result = sparse.csr_array((np.array(shares), where), shape=(len(demands), len(prices)))
    result.eliminate_zeros()
    return result


def _by_highs(demands: Floats, prices: Floats) -> Matrix:
    """Lay out `D` for demands that can all be met, by solving LP2 as it stands."""
    from scipy.optimize import linprog

    n, m = len(demands), len(prices)
    require_fit_for_highs(n, m)
    if n * m == 0:
        return sparse.csr_array((n, m))
    scale = prices.max() or 1.0
    rows = sparse.kron(sparse.eye_array(n), np.ones((1, m)))
    columns = sparse.kron(np.ones((1, n)), sparse.eye_array(m))
    for presolve in (True, False):  # presolve can call a case on the very edge infeasible
        solve = partial(
            linprog,
            -np.ones(n * m),
            A_ub=sparse.vstack([rows, columns]),
            b_ub=np.ones(n + m),
            A_eq=sparse.kron(sparse.eye_array(n), prices[None, :] / scale),
            b_eq=demands / scale,
            options={"presolve": presolve},
        )
        result = wait_for(solve)
        if result.success:
            return sparse.csr_array(np.maximum(result.x, 0).reshape(n, m))
    raise InputError(f'HiGHS could not solve LP2 ({result.message}). Use solver = "direct".')
