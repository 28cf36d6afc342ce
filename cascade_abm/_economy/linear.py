"""Solve `x = Cx + b` for a sparse `C ≥ 0` with spectral radius below 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .._docstrings import with_attributes
from .._errors import InputError
from .arrays import Floats, Ints, Matrix, entry_rows, without_rows

_PATIENCE = 150  # iterations; past this, a factorisation or a Krylov method is cheaper
_ALWAYS_FACTORISE = 1_000
_INVERT = 300  # companies, up to which many solves share an inverse
_LAST_RESORT_FACTORISE = 30_000
_GMRES_REDUCTION = 1e-8  # of the residual, in each round of refinement
_FILL = 30  # entries in the factors for each one in the matrix


@with_attributes
@dataclass(frozen=True)
class Convergence:
    """How a system of equations was solved."""

    method: str
    """The numerical method, in words."""
    iterations: int
    """The number of its steps."""
    residual: float
    """The largest error in any company's equation, as a fraction of that equation's terms.

    So small companies are as exact as large ones.
    """
    tolerance: float = tolerances.SOLVED
    """The residual that the method aimed for."""


class Solver:
    """Iterates while that is quick; otherwise factorises where that is cheap, or uses GMRES."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self._slow = False

    def solve(self, b: Floats, guess: Floats | None = None) -> tuple[Floats, Convergence]:
        """The `x` with `x = Cx + b`, and how it was found."""
        x = b if guess is None or not b.any() else guess
        iterations = 0
        if not self._slow:
            x, iterations, error = self._iterate(b, x)
            if error <= tolerances.SOLVED:
                return x, Convergence("fixed-point iteration", iterations, error)
            self._slow = True
        methods = [("GMRES", self._gmres)] if len(b) > _ALWAYS_FACTORISE else []
        if methods and self._ordered_factors is not None:
            methods.insert(0, ("sparse LU", self._by_order))
        if len(b) <= _LAST_RESORT_FACTORISE:
            methods.append(("sparse LU", self._direct))
        for method, correct in methods:
            x, steps, error = self._refine(b, x, correct)
            iterations += steps
            if error <= tolerances.ACCEPTABLE:
                return x, Convergence(method, iterations, error)
        raise InputError(
            "The values cannot be computed accurately: they pass round a large circle of "
            "companies that outsiders hold almost nothing of. Give some a larger outside holder."
        )

    def solve_rows(self, rows: Floats) -> Floats:
        """The solution for each row as `b`. Together they are several times quicker."""
        b = rows.T.copy()
        if len(b) <= _INVERT:
            x, _, error = self._refine(b, self._inverse @ b, lambda r: (self._inverse @ r, 1))
        else:
            x, _, error = (b, 0, math.inf) if self._slow else self._iterate(b, b)
        if error <= 4 * tolerances.SOLVED:
            return x.T.copy()
        return np.array([self.solve(row, guess)[0] for row, guess in zip(rows, x.T, strict=True)])

    def _errors(self, b: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The residual of each equation, and its size relative to that equation's terms."""
        residual = self.matrix @ x + b - x
        size = np.abs(x)
        scale = size + np.abs(b) + self.matrix @ size
        least = tolerances.LAST_DIGITS * scale.max() + tolerances.TINY
        return residual, np.abs(residual) / (scale + least)

    def _iterate(self, b: Floats, x: Floats) -> tuple[Floats, int, float]:
        """`x ← Cx + b` while that is quick. Returns `x`, the iterations and the largest error."""
        done, block, before = 0, 4, math.inf
        while True:
            for _ in range(block):
                x = self.matrix @ x
                x += b
            done += block
            residual, errors = self._errors(b, x)
            error, total = float(errors.max()), float(np.abs(residual).sum())
            if not error > tolerances.SOLVED or done > _PATIENCE:
                return x, done, error
            if total < before < math.inf:
                # Checking costs as much as iterating, so go straight to where the rate leads.
                left = block * math.log(tolerances.SOLVED / error) / math.log(total / before)
                if left > _PATIENCE and done > 16:
                    return x, done, error
                block = min(math.ceil(left) + 1, 32)
            before = total

    def _refine(
        self, b: Floats, x: Floats, correct: Callable[[Floats], tuple[Floats, int]]
    ) -> tuple[Floats, int, float]:
        """Iterative refinement. `correct` solves for a residual, and counts its steps."""
        steps = 0
        residual, errors = self._errors(b, x)
        for _ in range(8):
            if errors.max() <= tolerances.SOLVED:
                break
            # Large companies' rounding would otherwise drown small companies' real errors.
            change, used = correct(np.where(errors > tolerances.SOLVED / 4, residual, 0.0))
            x, steps = x + change, steps + used
            residual, errors = self._errors(b, x)
        return x, steps, float(errors.max())

    def _direct(self, residual: Floats) -> tuple[Floats, int]:
        return self._factors(residual), 1

    def _by_order(self, residual: Floats) -> tuple[Floats, int]:
        assert self._ordered_factors is not None
        order, solve = self._ordered_factors
        change = np.empty(len(order))
        change[order] = solve(residual[order])
        return change, 1

    @cached_property
    def _ordered_factors(self) -> tuple[Ints, Callable[[Floats], Floats]] | None:
        order = _sparse_order(self.matrix)
        if order is None:
            return None
        options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0}
        return order, factorise(self.matrix[order][:, order], **options)

    def _gmres(self, residual: Floats) -> tuple[Floats, int]:
        from scipy.sparse.linalg import LinearOperator, gmres

        def apply(y: Floats) -> Floats:
            x = self._preconditioner(y)
            result: Floats = x - self.matrix @ x
            return result

        steps: list[float] = []
        operator = LinearOperator(self.matrix.shape, matvec=apply, dtype=np.float64)
        y, _ = gmres(
            operator,
            residual,
            rtol=_GMRES_REDUCTION,
            restart=40,
            maxiter=25,
            callback=steps.append,
            callback_type="pr_norm",
        )
        return self._preconditioner(y), len(steps)

    @cached_property
    def _factors(self) -> Callable[[Floats], Floats]:
        return factorise(self.matrix)

    @cached_property
    def _inverse(self) -> Matrix:
        """Kept sparse, as a dense product's last digits depend on the number of threads."""
        return sparse.csr_array(self._factors(np.eye(self.matrix.shape[0])))

    @cached_property
    def _preconditioner(self) -> Callable[[Floats], Floats]:
        """Majority holdings only: the chains and rings that stall GMRES, and cheap to factorise."""
        matrix = self.matrix
        major = matrix.data > 0.5
        if not major.any():
            return lambda x: x
        where = (entry_rows(matrix)[major], matrix.indices[major])
        return factorise(sparse.csr_array((matrix.data[major], where), shape=matrix.shape))


def solve_with_floor(
    matrix: Matrix, b: Floats, floor: Floats, guess: Floats
) -> tuple[Floats, Convergence]:
    """Solve `x = max(floor, Cx + b)`, a linear complementarity problem, by policy iteration.

    Hold some entries at their floor, solve for the others, and revise which are held.
    """
    x, held, first = guess, floor > matrix @ guess + b, True
    while True:
        x, convergence = Solver(without_rows(matrix, held)).solve(np.where(held, floor, b), x)
        # `x` only rises after the first revision, so from then on the held set can only shrink.
        revised = (floor > matrix @ x + b) & (first | held)
        if np.array_equal(revised, held):
            return x, convergence
        held, first = revised, False


def neumann_sum(matrix: Matrix, b: Floats, dampings: tuple[float, ...] = (1.0,)) -> Floats | None:
    """`b + Mb + M²b + …` for `b ≥ 0`, or `None` if that diverges.

    `M` is `matrix` times the first of the `dampings` with which the sum converges.
    """
    for damping in dampings:
        try:
            with np.errstate(all="ignore"):
                x = Solver(damping * matrix).solve(b)[0]
        except (InputError, RuntimeError, ValueError):  # singular, to us or to SciPy
            continue
        # A divergent system can have a solution too, but not one that is at least `b`.
        rounding = tolerances.ROUGH * b + tolerances.ROUNDING * x.max()
        if np.isfinite(x).all() and (x >= b - rounding).all():
            return np.maximum(x, 0)
    return None


def _sparse_order(matrix: Matrix) -> Ints | None:
    """An order in which the LU factors stay sparse, as for chains; `None` if this one is not.

    Strongly connected components follow each other with the held first, and each is made a narrow
    band by reverse Cuthill-McKee.
    """
    from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

    size, holders, held = matrix.shape[0], entry_rows(matrix), matrix.indices
    circle = connected_components(matrix, connection="strong")[1]
    inside = circle[holders] == circle[held]
    links = sparse.csr_array((np.ones(inside.sum()), (holders[inside], held[inside])), matrix.shape)
    links = sparse.csr_matrix(links + links.T)
    banded = reverse_cuthill_mckee(links, symmetric_mode=True)
    order: Ints = banded[np.argsort(circle[banded], kind="stable")]
    place, reach = np.argsort(order), np.zeros(size)
    np.maximum.at(reach, entry_rows(links), place[entry_rows(links)] - place[links.indices])
    fill = 2 * reach.sum() + np.bincount(circle)[circle[held[~inside]]].sum()
    held_first = (circle[holders] >= circle[held]).all()
    return order if held_first and fill <= _FILL * (matrix.nnz + size) else None


def factorise(matrix: Matrix, **options: Any) -> Callable[[Floats], Floats]:
    """A function that applies `(I − matrix)⁻¹`."""
    from scipy.sparse.linalg import splu

    system = sparse.csc_array(sparse.eye_array(matrix.shape[0]) - matrix)
    system.indices, system.indptr = system.indices.astype(np.intc), system.indptr.astype(np.intc)
    solve: Callable[[Floats], Floats] = splu(system, **options).solve
    return solve
