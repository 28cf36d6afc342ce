"""What people who know Mesa expect to work."""

import os
import pickle
import signal
from dataclasses import FrozenInstanceError, dataclass, replace

import mesa
import numpy as np
import pytest
from support import pair

from cascade_abm import CascadeModel, Company, InputError, dependency, equilibrium, load_scenario
from cascade_abm.events import Event, ForcedFailure, PriceChange
from cascade_abm.markets import Cash, Market
from cascade_abm.policies import LeastCost, Policy

FALL = [PriceChange(0, "B", factor=0.8)]


class Raiser(Company):
    stumble_at = -1

    def step(self):
        self.raise_capital(0.1)
        if self.model.tick == self.stumble_at:
            self.stumble_at = -1
            raise KeyboardInterrupt


@dataclass
class Stumbling(Policy):
    at: int

    def demand(self, state):
        if state.tick == self.at:
            self.at = -1
            raise ZeroDivisionError


@pytest.mark.parametrize(("company", "policy"), [(2, -1), (-1, 2)])
def test_a_model_carries_on_after_an_agent_raises(company, policy):
    def model(company, policy):
        kinds = {"A": Raiser.using(stumble_at=company)}
        return CascadeModel(pair(), events=FALL, company_types=kinds, policy=Stumbling(policy))

    broken, whole = model(company, policy), model(-1, -1)
    with pytest.raises((KeyboardInterrupt, ZeroDivisionError)):
        broken.run(6)
    assert broken.tick == broken.steps == 2
    broken.step()
    assert broken.tick == broken.steps == getattr(broken, "time", 3) == 3
    assert broken.run(3).ticks.equals(whole.run(6).ticks)


def test_a_model_carries_on_after_its_subclass_raises():
    class Mine(CascadeModel):
        def step(self):
            super().step()
            if self.tick == 1:
                raise ZeroDivisionError

    model = Mine(pair(), events=FALL)
    with pytest.raises(ZeroDivisionError):
        model.step()
    assert model.run(4).tick == model.steps == 5


def test_a_model_left_half_changed_refuses_clearly():
    class Half(Event):
        def apply(self, state):
            state.add_cash(5)
            raise ZeroDivisionError

    model = CascadeModel(pair(), events=[Half(1)])
    with pytest.raises(ZeroDivisionError):
        model.run(5)
    for _ in range(2):
        with pytest.raises(InputError, match=r"tick 1 was cut short.*Build a new one"):
            model.run(1)


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_waits_for_the_end_of_the_tick():
    class Pressed(Event):
        def apply(self, state):
            signal.raise_signal(signal.SIGINT)
            state.add_cash(5)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    model = CascadeModel(pair(), events=[Pressed(1)])
    with pytest.raises(KeyboardInterrupt):
        model.run(50)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert model.tick == 2
    assert model.run(30).value_lost == pytest.approx(-10)


def test_a_step_that_takes_no_tick_does_not_hang():
    class Idle(CascadeModel):
        def step(self):
            assert self.steps < 5_000

    with pytest.raises(InputError, match=r"Call super\(\).step"):
        Idle(pair()).run(1)


def test_other_agents_step_after_the_events_and_before_the_companies():
    seen = []

    class Watcher(mesa.Agent):
        def step(self):
            seen.append(("watcher", self.model.tick, self.model.state.prices[1]))
            if self.model.tick == 40:
                self.model.schedule(ForcedFailure(40, "A"))
                self.remove()

    class Follower(Company):
        def step(self):
            seen.append(("company", self.model.tick, self.failed))

    mild = [PriceChange(0, "B", to=99)]
    model = CascadeModel(pair(), events=mild, company_types={"A": Follower})
    Watcher(model)
    assert model.run(42).first_failure == {"A": 40}
    assert seen[:2] == [("watcher", 0, 99), ("company", 0, False)]
    assert seen[-3:] == [("watcher", 40, 99), ("company", 40, True), ("company", 41, True)]
    settled = CascadeModel(pair())
    Watcher(settled)
    assert settled.run(42).first_failure == {"A": 40}, "no tick may be skipped"


def test_a_company_cannot_join_later():
    model = CascadeModel(pair())
    with pytest.raises(InputError, match="Put it in the Economy"):
        Company(model, 2)
    assert len(model.agents) == 4


def test_a_collector_that_misses_kinds_is_told():
    model = CascadeModel(pair(), company_types={"A": Raiser})
    model.datacollector = mesa.DataCollector(agenttype_reporters={Company: {"v": "equity"}})
    assert "leave out subclasses, here Raiser" in model.run(1).warnings[0]


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("base", [Market, Cash])
def test_dataclass_on_a_market(base, frozen):
    @dataclass(frozen=frozen)
    class Part(base):
        part: float

        def supply(self, request, state):
            return state.own_assets + self.part * np.maximum(request - state.own_assets, 0)

    market = Part(0.5, price_impact=0.1)
    model = CascadeModel(pair(), events=FALL, policy="least-cost", market=market)
    assert (model.run(1).peak_support, market.price_impact) == pytest.approx((5, 0.1))
    with pytest.raises(InputError, match="price_impact"):
        Part(0.5, price_impact=-1)
    ours = pickle.loads(pickle.dumps(replace(Cash(), price_impact=1)))
    with pytest.raises(FrozenInstanceError):
        ours.price_impact = 2


def test_dataclass_on_our_policies_and_on_events():
    @dataclass
    class Mine(LeastCost):
        note: str = ""

    @dataclass
    class Gift(Event):
        size: float

        def apply(self, state):
            state.add_cash(self.size)

    result = CascadeModel(pair(), events=[Gift(0, 2)], policy=Mine("x")).run(9)
    assert result.value_lost == pytest.approx(-4)


def test_equilibrium_and_dependency_take_a_scenario_after_its_events():
    scenario = load_scenario("europe-2011")
    assert equilibrium(scenario).waves[:2] == [["Greece"], ["Portugal"]]
    after = dependency(scenario.economy_after_events, of="Spain")
    assert dependency(scenario, of="Spain").equals(after)
