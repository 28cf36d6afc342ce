"""A rescue's network as a mixed-integer linear program, for HiGHS.

With `δ` the rises, `s` the support and `y` whom to save: `δ ≤ inflow + s + β·y` and `δ ≥ gap·y`.
Equality is not needed, because the best equilibrium lies above every such `δ`. A piece that starts
above the unaided value has a gate, which is 1 only if its company has risen that far. Every
variable is scaled to run from 0 to 1.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._economy.arrays import Floats, Ints, Mask, Matrix, entry_rows
from ..._waiting import wait_for
from .network import Network

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-8,
    "mip_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}
# In small networks the greedy plan is nearly always the best, so all the time goes to the proof.
_SMALL = 150
_PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


@dataclass(frozen=True, eq=False)
class Answer:
    """What HiGHS found, by company. The arrays are None if it found nothing."""

    finished: bool
    bound: float
    """The objective is at least this."""
    saved: Mask | None = None
    rise: Floats | None = None
    support: Floats | None = None


class Program:
    def __init__(self, network: Network, budget: float = np.inf) -> None:
        self.network, self.budget, self.gated = network, budget, False
        self._options = _OPTIONS | (_PROOF_ONLY if len(network) <= _SMALL else {})
        self.highs = _solver(self._options)
        self.top = np.maximum(network.top, 1e-300)
        plain = np.where(network.levers > 0, 0.0, 1.0)  # these are supported only if saved
        self.caps = np.clip(np.where(plain, network.need, self.top), 0, budget)
        # A little room, so that rounding excludes no plan. Each is checked exactly afterwards.
        self._room = 1e-10 if np.isfinite(budget) else 0.0
        self.d = self._variables(np.ones(len(network)))
        self.s = self._variables(self.caps > 0)
        self.y = self._variables(network.at_risk, whole=np.isfinite(budget))
        self._write_balances()
        self._at_most((self.y, network.gap), (self.d, -self.top))
        self._at_most((self.s, plain), (self.y, -plain))
        # Nobody needs less than when all the others are saved too.
        self._at_most(
            (self.y, np.minimum(network.ceiling.support, self.caps)), (self.s, -self.caps)
        )
        if np.isfinite(budget):
            self.limit(self.s, self.caps / budget, 1 + self._room)

    def limit(self, variables: Ints, factors: Floats, most: float) -> None:
        used = factors != 0
        self.highs.addRow(-np.inf, most, int(used.sum()), variables[used], factors[used])

    def fix(self, saved: Mask) -> None:
        self.highs.changeColsBounds(len(saved), self.y, 1.0 * saved, 1.0 * saved)

    def minimise(
        self, seconds: float, meanwhile: Callable[[], None], start: Mask | None = None
    ) -> Answer:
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
        finished = status == states.kOptimal
        trusted = finished or status == states.kTimeLimit
        bound = highs.getInfo().mip_dual_bound if trusted else -np.inf
        if not solution.value_valid:
            return Answer(False, bound)
        x = np.array(solution.col_value)
        return Answer(finished, bound, x[self.y] > 0.5, x[self.d] * self.top, x[self.s] * self.caps)

    def aim(self, variables: Ints, costs: Floats) -> None:
        """Make this the sum to minimise."""
        objective = np.zeros(self.highs.getNumCol())
        objective[variables] = costs
        everything = np.arange(len(objective), dtype=np.int32)
        self.highs.changeColsCost(len(objective), everything, objective)

    def _variables(self, upper: Any, *, whole: bool = False) -> Any:
        new = self.highs.getNumCol() + np.arange(len(upper), dtype=np.int32)
        self.highs.addVars(len(new), np.zeros(len(new)), np.asarray(upper, dtype=float))
        if whole:
            self.highs.changeColsIntegrality(len(new), new, np.ones(len(new), dtype=np.uint8))
        return new

    def _write_balances(self) -> None:
        network = self.network
        reach = network.passed(network.top, network.at_risk)
        passed = self.d if network.pieces is None else self._write_pieces(reach)
        matrix = network.matrix
        entries = -matrix.data * reach[matrix.indices], (entry_rows(matrix), passed[matrix.indices])
        inflows = sparse.csr_array(entries, shape=(len(network), self.highs.getNumCol()))
        own = self._rows((self.d, self.top), (self.s, -self.caps), (self.y, -network.failure_costs))
        self._add(own + inflows, network.gift, self.top)

    def _write_pieces(self, reach: Floats) -> Ints:
        """The variable that stands for each piece, as a fraction of its reach."""
        network, pieces = self.network, self.network.pieces
        assert pieces is not None
        variables: Ints = np.where(pieces.steps, self.y[pieces.company], self.d[pieces.company])
        bent = np.flatnonzero(~pieces.steps & (reach > 0) & (reach < network.top[pieces.company]))
        variables[bent] = self._variables(np.ones(len(bent)))
        company, start = pieces.company[bent], pieces.start[bent]
        gates, gap = self.y[company], network.gap[company]
        own = (start > 0) & (start != gap)  # at the threshold, being saved is the gate
        gates[own] = self._variables(np.ones(own.sum()), whole=True)
        self.gated = bool(own.any())
        rise = self.d[company], -self.top[company]
        self._at_most((gates, start), (variables[bent], reach[bent]), rise)
        gated, passed_by = (start > 0).astype(float), (own & (start < gap)).astype(float)
        self._at_most((variables[bent], gated), (gates, -gated))
        self._at_most((self.y[company], passed_by), (gates, -passed_by))
        return variables

    def _rows(self, *terms: tuple[Ints, Floats]) -> Matrix:
        """A row for each place in the terms, each of which is variables and their factors."""
        count = len(terms[0][0])
        variables, factors = map(np.concatenate, zip(*terms, strict=True))
        where = np.tile(np.arange(count), len(terms)), variables
        return sparse.csr_array((factors, where), shape=(count, self.highs.getNumCol()))

    def _at_most(self, *terms: tuple[Ints, Floats]) -> None:
        """In each place, the terms add up to at most 0."""
        sizes = np.max([np.abs(factors) for _, factors in terms], axis=0)
        self._add(self._rows(*terms), np.zeros(len(sizes)), sizes)

    def _add(self, rows: Matrix, upper: Floats, sizes: Floats) -> None:
        used = np.flatnonzero(sizes > 1e-300)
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
    stopped = threading.Event()

    def ask(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()

    def solve() -> None:
        highs.run()
        highs.resetThreadScheduler(False)  # as highspy does, or on Windows the thread may hang

    callbacks = highs.cbMipInterrupt, highs.cbSimplexInterrupt
    for callback in callbacks:
        callback.subscribe(ask)
    wait_for(solve, stopped.set, meanwhile)
    for callback in callbacks:
        callback.unsubscribe(ask)
