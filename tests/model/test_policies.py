from dataclasses import dataclass, replace

import numpy as np
import pytest
from sampling import quick_only
from scipy.optimize import linprog
from support import pair, random_case

from cascade_abm import ActionError, CascadeModel, CascadeWarning, Economy, InputError
from cascade_abm.events import ForcedFailure, PriceChange, PriceShock, RegulatorSwitch
from cascade_abm.markets import Allocate, Market
from cascade_abm.policies import Bounded, Feedback, Feedforward, Policy

SHOCK = PriceChange(0, "B", factor=0.8)


@pytest.mark.parametrize("mode", quick_only(["allocate", "cash", "ideal"], "allocate"))
@pytest.mark.parametrize("policy", ["bounded", "feedback", "least-cost"])
def test_no_healthy_company_fails_while_demand_is_met(policy, mode):
    rng = np.random.default_rng(3)
    tested = 0
    for draw in range(40):
        case = random_case(rng, wholly_owned=draw % 3 == 0)
        unit = 10.0 ** rng.integers(-3, 13)
        # Unowned assets give the allocate market something to hand out.
        case = replace(
            case,
            D=np.hstack([case.D, np.zeros((case.n, case.n))]),
            p=np.r_[case.p, np.full(case.n, 400)] * unit,
            floor=case.floor * unit,
            beta=case.beta * unit,
        )
        events = [ForcedFailure(0, "1"), PriceShock(0, 0.1, drift=-0.05, until=12)]
        model = CascadeModel(
            case.economy(),
            dt=rng.choice([1, 0.4, 0.05]),
            rng=draw,
            events=events,
            policy=policy,
            market=mode,
            start=2,
            permanent_failure=draw % 4 == 0,
        )
        model.run(2)
        for _ in range(60):
            healthy = ~model.failed
            model.step()
            if model.shortfall == 0:
                assert not model.failed[healthy].any()
                tested += healthy.any() and not healthy.all()
    assert tested > 1000


@pytest.mark.parametrize("seed", range(15))
def test_least_cost_equals_an_lp_over_the_whole_horizon(seed):
    rng = np.random.default_rng(seed)
    before, dt, ticks = random_case(rng, most=5), rng.choice([1, 0.5]), 8
    case, n = before.shocked(rng), before.n
    # Unknowns: V(1..T), then s(0..T-1), with V(t+1) = M V(t) + dt (Dp + s(t)).
    step = (1 - dt) * np.eye(n) + dt * case.C
    values = np.eye(n * ticks) - np.kron(np.eye(ticks, k=-1), step)
    given = np.tile(dt * case.assets, ticks)
    given[:n] += step @ before.solve()
    best = linprog(
        np.r_[np.zeros(n * ticks), np.full(n * ticks, dt)],
        A_eq=np.hstack([values, -dt * np.eye(n * ticks)]),
        b_eq=given,
        bounds=[(low, None) for low in np.r_[np.tile(case.floor, ticks), np.zeros(n * ticks)]],
    )
    events = [PriceChange(0, to=case.p)]
    result = CascadeModel(before.economy(), dt=dt, events=events, policy="least-cost").run(ticks)
    assert result.first_failure == {}
    assert result.support_integral == pytest.approx(best.fun, abs=1e-6)


def test_support_is_a_level():
    result = CascadeModel(pair(), events=[SHOCK], policy="least-cost").run(100)
    assert result.peak_support == pytest.approx(10)
    assert result.support_integral == pytest.approx(1000)


def test_a_budget_protects_as_many_as_it_can():
    economy = Economy(np.zeros((4, 4)), 10, 9, 1)
    events = [PriceChange(0, to=[2, 6, 7, 5])]
    result = CascadeModel(economy, events=events, policy="least-cost", budget=8).run(5)
    assert result.failed == ["0", "3"]
    assert result.peak_support == pytest.approx(5)
    assert result.peak_shortfall == pytest.approx(11)
    assert "budget is too small" in result.events.query("kind == 'shortfall'")["message"].iloc[0]


def test_equal_claims_are_settled_by_name_not_position():
    for names in ("xyz", "zyx"):
        economy = Economy(np.zeros((3, 3)), 10, 9, 1, names=names)
        model = CascadeModel(
            economy, events=[PriceChange(0, to=8)], policy="least-cost", budget=1.5
        )
        assert sorted(model.run(3).failed) == ["y", "z"]


def test_the_demands_worked_by_hand():
    def demand(policy):
        model = CascadeModel(pair(), [150, 40], policy=policy, market="ideal")
        model.step()
        return model.regulator.u1.tolist(), model.regulator.u2.tolist()

    # need = (135 - 45, 90). B has failed with X = 5, and A has X = 15.
    assert demand(Feedforward(margin=1)) == ([91, 109], [0, 0])
    assert demand(Bounded(margin=1)) == ([96, 0], [0, 0])
    assert demand(Bounded(margin=1, bound=20)) == ([111, 0], [0, 0])
    assert demand(Feedback(margin=1, rate=0.2)) == ([91, 109], [5 + 0.2 * 5, -0.2 * 15 / 0.5])


def test_feedforward_warns_once_when_its_condition_fails():
    with pytest.warns(CascadeWarning, match=r"healthy companies hold failed ones \(A\)") as caught:
        result = CascadeModel(pair(), [150, 40], policy="feedforward").run(9)
    assert [str(w.message) for w in caught] == list(result.warnings)
    assert sum("feedforward" in text for text in result.warnings) == 1


def test_an_exceeded_bound_is_reported():
    model = CascadeModel(pair(), [150, 44], policy=Bounded(bound=3), market="cash")
    model.run(5)
    assert model.regulator.bound_exceeded_at == 1


def test_the_regulator_starts_and_stops():
    events = [SHOCK, RegulatorSwitch(6, on=False)]
    result = CascadeModel(pair(), events=events, policy="least-cost", start=1).run(9)
    assert result.first_failure == {"B": 1, "A": 7}
    assert (result.ticks["support"] > 0).tolist() == [0, 0, 0, 1, 1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("solver", ["direct", "highs"])
def test_the_market_solves_lp2_and_reuses_an_unchanged_answer(solver):
    model = CascadeModel(pair(), policy="bounded", market=Allocate(solver=solver))
    model.step()
    first = model.market.allocation
    np.testing.assert_allclose(model.market.shares @ model.state.prices, [90, 90])
    model.step()
    assert model.market.allocation is first
    model.schedule(PriceChange(2, factor=0.5))
    model.step()
    assert model.market.shortfall.tolist() == pytest.approx([40, 40])
    assert "too few assets" in model.result().events["message"].iloc[1]


def test_cash_stays_with_its_owner_when_assets_are_shared_out():
    economy = Economy(np.zeros((2, 2)), [10, 10], [97, 50], 5, cash=90)
    model = CascadeModel(economy, policy="bounded")
    assert model.run(5).failed == []
    assert model.market_values.tolist() == pytest.approx([97, 90])
    assert (model.market.shares @ model.state.prices).tolist() == pytest.approx([7, 0])


def test_feedback_cut_off_on_one_side_says_that_it_diverges():
    economy = Economy([[0, 0.9], [0, 0]], 100, threshold_ratio=0.9, failure_costs=10)
    model = CascadeModel(economy, policy="feedback", market="cash")
    assert "use the ideal market" in model.run(50).warnings[0]
    with pytest.raises(InputError, match="about to overflow"):
        model.run(2000)
    assert CascadeModel(economy, policy="feedback", market="ideal").run(2000).warnings == ()


def test_a_users_policy_and_market():
    @dataclass
    class Handout(Policy):
        size: float

        def demand(self, state):
            return state.own_assets + self.size * state.tick

    class Stingy(Market):
        def supply(self, request, state):
            return (request + state.own_assets) / 2

    result = CascadeModel(pair(), policy=Handout(2), market=Stingy()).run(30)
    assert (result.policy, result.market) == ("Handout", "Stingy")
    assert result.peak_support == result.peak_shortfall == 2 * 29


def test_a_broken_policy_is_named():
    class Broken(Policy):
        def demand(self, state):
            return np.zeros(3)

    with pytest.raises(ActionError, match="At tick 0, Broken gave shape"):
        CascadeModel(pair(), policy=Broken()).step()
