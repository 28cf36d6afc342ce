"""The regulator's policies: each turns the state into the assets that companies should hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._docstrings import with_attributes
from .._economy.arrays import Floats
from .._economy.labels import checked_number
from .._errors import InputError
from .._facade import unwrap
from .._paper import control
from .._subclassing import FrozenOrNot
from .._text import listing
from .._traits import Trait, declares
from .state import State


@with_attributes
@dataclass(frozen=True, eq=False)
class Demand:
    """The assets `u1 + u2` that each company should hold, as a policy may return them."""

    u1: Floats
    """The feedforward part: an amount for each company, or NaN for no demand."""
    u2: Floats | None = None
    """The feedback part: an amount for each company, or `None`."""


@with_attributes
class Policy(metaclass=FrozenOrNot):
    """A rule by which the regulator sets the assets that companies should hold.

    Subclass this and write `demand`. Make it a dataclass to give it parameters.

    Example:
        >>> from cascade_abm import CascadeModel, Economy, policies
        >>> class TopUp(policies.Policy):
        ...     def demand(self, state):
        ...         return state.own_assets + 1
        >>> economy = Economy(prices=[10, 20], thresholds=5, failure_costs=0)
        >>> CascadeModel(economy, policy=TopUp()).run(3).peak_support
        2.0
    """

    name: ClassVar[str] = ""
    """What scenario files call it. By default, the name of the class."""
    default_market: ClassVar[str] = "cash"
    """The name of the market that goes with it, unless another is given."""
    steady: ClassVar[bool] = False
    """True if the demand depends on the state alone, so that a settled run may skip ahead."""

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)
        cls.steady = vars(cls).get("steady", False)

    def demand(self, state: State) -> Demand | Floats | None:
        """Set the demand for this tick.

        Args:
            state: The economy at this tick.

        Returns:
            An amount for each company, with NaN for no demand; or a `Demand`; or `None` to leave
            every company as it is.
        """
        raise NotImplementedError


@declares(Trait.BATCHABLE)
@dataclass(frozen=True)
class NoPolicy(Policy):
    """No control."""

    name = "none"
    steady = True

    def demand(self, state: State) -> None:
        return None


@with_attributes
@dataclass(frozen=True, kw_only=True)
class _WithMargin(Policy):
    margin: float | None = None
    """`ξ`: the amount by which companies are kept clear of their thresholds. By default, just
    enough to outweigh rounding.
    """

    def __post_init__(self) -> None:
        if self.margin is not None and checked_number(self.margin, "margin") <= 0:
            raise InputError(f"margin is {self.margin}. Give a number above 0, or leave it out.")

    def _margin(self, state: State) -> Floats:
        """`ξ`. No given margin may be so small that rounding could break the promise."""
        least = unwrap(state).least_margin()
        return least if self.margin is None else np.maximum(least, self.margin)


@declares(Trait.BATCHABLE, Trait.COUNTS_ON_CUT_OFF)
@dataclass(frozen=True, kw_only=True)
class Feedforward(_WithMargin):
    """Theorem 4: `u1 = need + β·f + Jξ`. Safe only while no healthy company holds a failed one."""

    name = "feedforward"
    default_market = "allocate"
    steady = True

    def demand(self, state: State) -> Demand:
        simulation = unwrap(state)
        if "feedforward" not in simulation.warnings and state.failed.any():
            simulation.warn_about(
                "feedforward",
                (state.cross_holdings @ state.failed > 0) & ~state.failed,
                lambda names: (
                    f"At tick {state.tick} healthy companies hold failed ones "
                    f"({names}), so the feedforward policy promises nothing and may do harm. "
                    "Use least-cost, which takes no assets away."
                ),
            )
        margin = self._margin(state)
        return Demand(control.feedforward(state.need, state.failure_costs, state.failed, margin))


@with_attributes
@declares(Trait.BATCHABLE, Trait.COUNTS_ON_CUT_OFF)
@dataclass(frozen=True, kw_only=True)
class Bounded(_WithMargin):
    """Theorem 5: `u1_i = need_i + Σ_{l failed} C[i,l]·X̄_l/ĉ_l + ξ_i`, for healthy i."""

    name = "bounded"
    default_market = "allocate"
    steady = True
    bound: float | None = None
    """A constant `X̄`, in market value, or `None` for the current `X`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bound is not None:
            checked_number(self.bound, "bound", 0)

    def demand(self, state: State) -> Demand:
        simulation = unwrap(state)
        at_threshold = simulation.sheets.claims.share_values(
            state.equity_thresholds, simulation.sheets.forced
        )
        depths = np.maximum(at_threshold - simulation.now.share_values, 0)
        if self.bound is not None:
            bounds = self.bound / control.units(state.outside_shares)
            simulation.warn_about(
                "bound",
                state.failed & (depths > bounds),
                lambda names: (
                    f"At tick {state.tick} the bound of {self.bound:g} is exceeded by "
                    f"{names}, so healthy companies may fail. Raise the bound, or leave it out."
                ),
            )
            depths = bounds
        u1 = state.need + self._margin(state)
        if state.failed.any():
            u1 += control.exposure(state.cross_holdings, state.failed, depths)
            u1[state.failed] = np.nan
        return Demand(u1)


@with_attributes
@declares(Trait.BATCHABLE, Trait.COUNTS_ON_CUT_OFF)
@dataclass(frozen=True, kw_only=True)
class Feedback(_WithMargin):
    """Theorems 4 and 6: `u1 + u2`, with `u2 = J K̃ X` and `K̃` an optimum of LP1."""

    name = "feedback"
    default_market = "allocate"
    steady = True
    rate: float | None = None
    """The sum of each closed-loop row, from 0 up to 1. By default 0.5; smaller is faster."""
    epsilon: float | None = None
    """The paper's `ε`, in place of `rate`: row i then sums to `1 − ε·ĉ_i`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        control.check_gain(self.rate, self.epsilon)

    def demand(self, state: State) -> Demand:
        failed, unit = state.failed, control.units(state.outside_shares)
        sums = control.row_sums(unit, self.rate, self.epsilon, unwrap(state).sheets.companies)
        # A company can be failed above its threshold (forced, or for good); it then counts as 0.
        x = np.maximum(control.signs(failed) * unit * (state.equity - state.equity_thresholds), 0)
        _watch_growth(x, state)
        passed_on = state.holdings_value - (
            state.equity_thresholds - unwrap(state).sheets.need_for_shares
        )
        return Demand(
            control.feedforward(state.need, state.failure_costs, failed, self._margin(state)),
            control.feedback(x, passed_on, failed, unit, sums, unwrap(state).draws),
        )


@declares(Trait.BATCHABLE, Trait.COUNTS_ON_CUT_OFF)
@dataclass(frozen=True, kw_only=True)
class LeastCost(_WithMargin):
    """The least assets that keep each healthy company at its threshold at the next tick."""

    name = "least-cost"
    steady = True

    def demand(self, state: State) -> Demand:
        u1 = _to_threshold(state) + self._margin(state)
        u1[state.failed] = np.nan
        return Demand(u1)


@with_attributes
@declares(Trait.BATCHABLE, Trait.COUNTS_ON_CUT_OFF)
@dataclass(frozen=True, eq=False)
class Plan(Policy):
    """Fixed `support` on top of companies' own assets: a rescue plan, replayed.

    A plan describes an equilibrium, and a company that starts below its threshold, or dips below
    it on the way, would never get there. If `let_fail` says whom the plan gives up, all the others
    are therefore carried for as long as they need it, with a warning.
    """

    name = "plan"
    default_market = "ideal"  # the cash market gives nothing to a company below its threshold
    steady = True
    support: Mapping[str, float]
    """The amount that each company is given, by name."""
    let_fail: Sequence[str] | None = None
    """The names of those whom the plan gives up, or `None` to carry nobody."""

    def __post_init__(self) -> None:
        for company, value in self.support.items():
            checked_number(value, f"The support for {company}", 0)

    def demand(self, state: State) -> Demand:
        simulation = unwrap(state)
        companies = simulation.sheets.companies
        given = np.full(len(companies), np.nan)
        given[companies.indices(self.support)] = list(self.support.values())
        u1 = state.own_assets + np.tile(given, simulation.draws)
        if self.let_fail is None:
            return Demand(u1)
        kept = np.tile(~companies.mask(self.let_fail), simulation.draws)
        kept &= ~simulation.sheets.forced_failures
        least = _to_threshold(state) + state.failure_costs * state.failed
        slack = simulation.sheets.slack / 2
        short = kept & (np.fmax(u1, state.own_assets) < least - slack)
        simulation.warn_about(
            "plan",
            short,
            lambda names: (
                f"At tick {state.tick} the plan alone would not hold {names} at the "
                "threshold, so more support is given until it does. The peak may pass the "
                "plan's cost."
            ),
        )
        return Demand(np.where(short, least + slack, u1))


def _watch_growth(x: Floats, state: State) -> None:
    """LP1 is stable only if every demand is applied as it is; cut off, it may not be."""
    simulation = unwrap(state)
    far = simulation.by_draw(x) > 100 * simulation.initial_size[:, None]
    if not far.any():
        return
    message = (
        "the feedback policy is driving values far from their thresholds. It is stable only when "
        "every demand is met as it is, negative ones too: use the ideal market with no budget, or "
        "least-cost."
    )
    if x.max() > 1e200:
        raise InputError(f"At tick {state.tick} values are about to overflow: {message}")
    simulation.warn_about("feedback", far.ravel(), lambda _: f"At tick {state.tick} {message}")


def _to_threshold(state: State) -> Floats:
    return control.least_cost(
        state.equity, unwrap(state).now.worth, state.equity_thresholds, state.dt
    )


STANDARD: tuple[type[Policy], ...] = (NoPolicy, Feedforward, Bounded, Feedback, LeastCost)


def as_policy(policy: Any) -> Policy:
    if isinstance(policy, Policy):
        return policy
    for known in STANDARD:
        if policy == known.name:
            return known()
    names = listing([repr(known.name) for known in STANDARD], last="or")
    raise InputError(f"policy is {policy!r}. Give {names}, or an instance of Policy.")
