"""The paper's estimate of how many fail in a large network of like holdings."""

from dataclasses import dataclass

import numpy as np

from .._docstrings import with_attributes
from .._economy.arrays import Floats, Ints, entry_rows, safe_divide, sum_by
from .._economy.economy import Economy
from .._economy.labels import checked_number
from .._errors import InputError
from .control import units
from .theorems import orthant


@with_attributes
@dataclass(frozen=True, eq=False)
class Estimate:
    """The paper's estimate of how many companies fail, as `large_network_estimate` returns it.

    It is no bound: it takes every holding as the mean one, and `ξ̄` as given. `k_hat` and `degrees`
    have an entry for each company.
    """

    failures: int
    """The largest τ with `F̂(τ) ≥ τ`."""
    curve: Ints
    """`F̂(τ)` for τ from 0 to n: how many would fall if τ companies had failed."""
    k_hat: Floats
    """`k̂`: how many failed holdings each company can bear. Negative if it violates Lemma 1."""
    degrees: Ints
    """`Δ`: how many holdings each company has."""
    alpha: float
    """`α`: the mean size of the entries of `A`."""
    bound: float
    """`ξ̄`: how far below its threshold a failed company is taken to be."""


def large_network_estimate(economy: Economy, bound: float | None = None) -> Estimate:
    """Estimate how many companies fail in a large network of like holdings.

    `k̂_i = ⌊b_i / (α·ξ̄)⌋` and `F̂(τ) = #{i : k̂_i < Δ_i·τ/n}`, from the all-healthy orthant.

    Args:
        economy: An economy in the paper's linear model: no liabilities, and no limited liability.
        bound: `ξ̄`, an amount of market value. The paper never gives it; by default it is the mean
            of `ĉβ`.

    Returns:
        An `Estimate`.

    Raises:
        InputError: If the economy is not linear, or `bound` is negative.
    """
    system, size = orthant(economy), len(economy.names)
    if bound is None:
        bound = float(np.mean(units(economy.outside_shares) * economy.failure_costs))
    bound = checked_number(bound, "bound", 0)
    links = system.A.data != 0
    degrees = sum_by(entry_rows(system.A), links.astype(float), size)
    alpha = float(system.A.data[links].mean()) if links.any() else 0.0
    k_hat = np.floor(safe_divide(system.b, np.full(size, alpha * bound), np.inf))
    k_hat[(system.b < 0) & (k_hat > 0)] = -np.inf
    k_hat[economy.forced_failures] = -np.inf
    # The first τ at which each company counts.
    first = np.where(k_hat < 0, 0, np.floor(safe_divide(k_hat * size, degrees, np.inf)) + 1)
    curve = np.bincount(np.minimum(first, size + 1).astype(np.intp), minlength=size + 2)[
        :-1
    ].cumsum()
    failures = int(np.flatnonzero(curve >= np.arange(size + 1))[-1])
    return Estimate(failures, curve, k_hat, degrees.astype(np.intp), alpha, bound)


def binomial_tail(estimate: Estimate, failures: int) -> Floats:
    """Each company's chance of holding at most `k̂` failed ones, when `failures` fail at random.

    That is `Σ_{j ≤ k̂} C(Δ, j)·Θ^j·(1 − Θ)^(Δ − j)`, with `Θ = failures / n`.

    Args:
        estimate: What `large_network_estimate` returned.
        failures: How many companies fail, from 0 to all.

    Returns:
        A probability for each company.

    Raises:
        InputError: If `failures` is out of range.
    """
    from scipy.special import bdtr

    size = len(estimate.k_hat)
    if not 0 <= failures <= size:
        raise InputError(f"failures is {failures}. Give a number from 0 to {size}.")
    bearable = np.clip(estimate.k_hat, 0, estimate.degrees)
    return np.where(estimate.k_hat < 0, 0.0, bdtr(bearable, estimate.degrees, failures / size))
