"""A `PiecewiseLinearModel` as a mixed-integer linear program, for HiGHS.

With `δ` the rises, `s` the support and `y` whom to save: `δ ≤ inflow + s + β·y` and
`δ ≥ shortfall·y`. Equality is not needed, because the best equilibrium lies above every such `δ`.
A piece that starts above the unaided value has a binary indicator, which is 1 only if its company
has risen that far. Every variable is scaled to run from 0 to 1.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ... import _tolerances as tolerances
from ..._economy.arrays import Floats, Ints, Mask, Matrix, entry_rows
from ..._waiting import wait_for
from .model import PiecewiseLinearModel

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": tolerances.HIGHS,
    "mip_feasibility_tolerance": tolerances.HIGHS,
    "small_matrix_value": tolerances.ROUNDING,
}
# In small models the greedy plan is nearly always the best, so all the time goes to the proof.
_SMALL = 150
_PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True, eq=False)
class HighsResult:
    """What HiGHS found, for each company of the model. The arrays are None if it found nothing."""

    optimal: bool
    bound: float
    """The objective is at least this."""
    saved: Mask | None = None
    rise: Floats | None = None
    support: Floats | None = None


class Program:
    """The constraints, held in HiGHS. `d`, `s` and `y` are the columns of `δ`, `s` and `y`.

    With no budget `y` is continuous, as the caller is to set it with `set_saved`.
    """

    def __init__(self, model: PiecewiseLinearModel, budget: float = np.inf) -> None:
        self.model, self.has_indicators = model, False
        self._options = _OPTIONS | (_PROOF_ONLY if len(model) <= _SMALL else {})
        self.highs = _solver(self._options)
        self.max_rise = np.maximum(model.max_rise, tolerances.TINY)
        ordinary = np.where(model.amplifies_to > 0, 0.0, 1.0)  # these are supported only if saved
        self.max_support = most = np.clip(np.where(ordinary, model.need, self.max_rise), 0, budget)
        # A little room, so that rounding excludes no plan. Each is checked exactly afterwards.
        self._room = tolerances.SAFETY_MARGIN if np.isfinite(budget) else 0.0
        self.d = self._variables(np.ones(len(model)))
        self.s = self._variables(most > 0)
        self.y = self._variables(model.at_risk, integer=np.isfinite(budget))
        self._add_balances()
        self._at_most_zero((self.y, model.shortfall), (self.d, -self.max_rise))
        self._at_most_zero((self.s, ordinary), (self.y, -ordinary))
        # Nobody needs less than when all the others are saved too.
        self._at_most_zero((self.y, np.minimum(model.best_case.support, most)), (self.s, -most))
        if np.isfinite(budget):
            self.constrain(self.s, most / budget, 1 + self._room)

    def constrain(self, variables: Ints, factors: Floats, most: float) -> None:
        """Add the constraint `factors · variables ≤ most`."""
        used = factors != 0
        self.highs.addRow(-np.inf, most, int(used.sum()), variables[used], factors[used])

    def set_saved(self, saved: Mask) -> None:
        """Allow only this choice of whom to save."""
        self.highs.changeColsBounds(len(saved), self.y, 1.0 * saved, 1.0 * saved)

    def set_objective(self, variables: Ints, factors: Floats) -> None:
        """Make `factors · variables` the sum to minimise."""
        objective = np.zeros(self.highs.getNumCol())
        objective[variables] = factors
        columns = np.arange(len(objective), dtype=np.int32)
        self.highs.changeColsCost(len(objective), columns, objective)

    def minimise(
        self, seconds: float, meanwhile: Callable[[], None], start: Mask | None = None
    ) -> HighsResult:
        """Solve for at most `seconds`. `start` is a choice of whom to save, to begin from."""
        import highspy

        highs, states = self.highs, highspy.HighsModelStatus
        if np.isfinite(seconds):
            # For an LP, such as the one that completes `start`, HiGHS counts all of an object's
            # earlier runs against the limit. Only a new object has a clock at 0.
            highs = _solver(self._options | {"time_limit": float(seconds)})
            highs.passModel(self.highs.getModel())
        if start is not None:
            highs.setSolution(len(start), self.y, 1.0 * start)
        _run(highs, meanwhile)
        status, solution = highs.getModelStatus(), highs.getSolution()
        optimal = status == states.kOptimal
        trusted = optimal or status == states.kTimeLimit
        bound = highs.getInfo().mip_dual_bound if trusted else -np.inf
        if not solution.value_valid:
            return HighsResult(False, bound)
        x = np.array(solution.col_value)
        rise, support = x[self.d] * self.max_rise, x[self.s] * self.max_support
        return HighsResult(optimal, bound, x[self.y] > 0.5, rise, support)

    def _variables(self, upper: Any, *, integer: bool = False) -> Any:
        """Add variables that run from 0 to `upper`, and return their columns."""
        new = self.highs.getNumCol() + np.arange(len(upper), dtype=np.int32)
        self.highs.addVars(len(new), np.zeros(len(new)), np.asarray(upper, dtype=float))
        if integer:
            self.highs.changeColsIntegrality(len(new), new, np.ones(len(new), dtype=np.uint8))
        return new

    def _add_balances(self) -> None:
        """Add `δ ≤ inflow + s + β·y`."""
        model, matrix = self.model, self.model.matrix
        reach = model.passed(model.max_rise, model.at_risk)
        passed = self.d if model.pieces is None else self._add_pieces(reach)
        entries = -matrix.data * reach[matrix.indices], (entry_rows(matrix), passed[matrix.indices])
        inflows = sparse.csr_array(entries, shape=(len(model), self.highs.getNumCol()))
        own = (self.d, self.max_rise), (self.s, -self.max_support), (self.y, -model.failure_costs)
        self._add_rows(self._rows(*own) + inflows, model.offset, self.max_rise)

    def _add_pieces(self, reach: Floats) -> Ints:
        """The variable for what each piece passes on, as a fraction of the most, its `reach`.

        A step is `y`, and a piece that spans the whole rise is `δ`. Others get a new variable.
        """
        model, pieces = self.model, self.model.pieces
        assert pieces is not None
        variables: Ints = np.where(pieces.steps, self.y[pieces.company], self.d[pieces.company])
        partial = ~pieces.steps & (reach > 0) & (reach < model.max_rise[pieces.company])
        variables[partial] = passed = self._variables(np.ones(partial.sum()))
        company, start = pieces.company[partial], pieces.start[partial]
        indicators, shortfall = self.y[company], model.shortfall[company]
        own = (start > 0) & (start != shortfall)  # at the threshold, `y` is the indicator
        indicators[own] = self._variables(np.ones(own.sum()), integer=True)
        self.has_indicators = bool(own.any())
        rise = self.d[company], -self.max_rise[company]
        self._at_most_zero((indicators, start), (passed, reach[partial]), rise)
        # A late piece needs its indicator, and a saved company is past any below its threshold.
        late, below = (start > 0).astype(float), (own & (start < shortfall)).astype(float)
        self._at_most_zero((passed, late), (indicators, -late))
        self._at_most_zero((self.y[company], below), (indicators, -below))
        return variables

    def _rows(self, *terms: tuple[Ints, Floats]) -> Matrix:
        """Each term is variables and their factors. Row `i` is the sum of their entries `i`."""
        count = len(terms[0][0])
        variables, factors = map(np.concatenate, zip(*terms, strict=True))
        where = np.tile(np.arange(count), len(terms)), variables
        return sparse.csr_array((factors, where), shape=(count, self.highs.getNumCol()))

    def _at_most_zero(self, *terms: tuple[Ints, Floats]) -> None:
        """Add the constraints that each of the terms' `_rows` is at most 0."""
        sizes = np.max([np.abs(factors) for _, factors in terms], axis=0)
        self._add_rows(self._rows(*terms), np.zeros(len(sizes)), sizes)

    def _add_rows(self, rows: Matrix, upper: Floats, sizes: Floats) -> None:
        """Add `rows ≤ upper`, each divided by its size so that HiGHS's tolerance is relative."""
        used = np.flatnonzero(sizes > tolerances.TINY)
        rows = sparse.csr_array(sparse.diags_array(1 / sizes[used]) @ rows[used])
        lower, upper = np.full(len(used), -np.inf), upper[used] / sizes[used] + self._room
        self.highs.addRows(
            len(used), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )


def _solver(options: Mapping[str, object]) -> Any:
    """An empty HiGHS object with these options."""
    import highspy

    highs = highspy.Highs()
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(
                f"HiGHS {highs.version()} refuses the option {name} = {value}. "
                "Upgrade cascade-abm and highspy."
            )
    return highs


def _run(highs: Any, meanwhile: Callable[[], None]) -> None:
    """Run HiGHS in a thread, so that Ctrl-C or an error in `meanwhile` can interrupt it."""
    stopped = threading.Event()

    def check_stopped(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()

    def solve() -> None:
        highs.run()
        highs.resetThreadScheduler(False)  # as highspy does, or on Windows the thread may hang

    callbacks = highs.cbMipInterrupt, highs.cbSimplexInterrupt
    for callback in callbacks:
        callback.subscribe(check_stopped)
    wait_for(solve, stopped.set, meanwhile)
    for callback in callbacks:
        callback.unsubscribe(check_stopped)
