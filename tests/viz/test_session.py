import pandas as pd
import pytest

from cascade_abm import InputError, bundled_scenarios, load_scenario, stress
from cascade_abm._economy import valuations
from cascade_abm._model import markets, policies
from cascade_abm._present.description import Column, Table
from cascade_viz import parameters, server
from cascade_viz.rows import Rows
from cascade_viz.session import Session


def test_intervening_in_the_past_replaces_the_later_interventions():
    session = Session(load_scenario("europe-2011", {"events": []}))
    session.go(9)
    session.intervene({"kind": "failure", "company": "France"})
    session.go(3)
    session.intervene({"kind": "failure", "company": "Greece"})
    session.go(50)
    assert session.as_seen().run().first_failure == {"Greece": 3}
    assert session.now.totals.failed_count == 1


def test_a_shock_at_the_last_tick_makes_room():
    session = Session(load_scenario("europe-2011", {"events": [], "ticks": 2}))
    session.go(2)
    session.intervene({"kind": "price", "factor": 0.5})
    assert (session.tick, session.now.totals.failed_count) == (3, 6)


def test_reset_undoes_switching_the_regulator_on():
    session = Session(load_scenario("europe-2011"))
    session.go(5)
    session.switch_regulator()
    session.reset()
    session.go(12)
    assert session.now.totals.failed_count == 6


def test_a_refused_change_leaves_everything():
    session = Session(load_scenario("paper-scale-free"))
    session.go(5)
    with pytest.raises(InputError, match="Companies in the app"):
        session.change({"network.companies": 60_000})
    assert (session.tick, session.edits.overrides, len(session.now.frame.failed)) == (5, {}, 100)


def test_a_stress_shock_sets_the_work_aside_and_gives_it_back():
    session = Session(load_scenario("europe-2011"))
    session.change({"regulator.policy": "least-cost"})
    session.intervene({"kind": "failure", "company": "Spain"})
    for name in ("Greece", "France"):
        session.open_shock(name, None)
        expected = stress(session.edits.unshocked().scenario()).shocks.set_index("name").loc[name]
        assert session.now.totals.failed_count == expected["failed"]
        assert session.now.totals.value_lost == pytest.approx(expected["value_lost"])
    session.change({"companies.threshold_ratio": 0.9, "regulator.policy": "bounded"})
    session.close_shock()
    assert session.edits.overrides == {
        "regulator.policy": "least-cost",
        "companies.threshold_ratio": 0.9,
    }
    assert session.scenario.run().first_failure == {"Spain": 0}


@pytest.mark.parametrize("name", bundled_scenarios())
def test_all_that_the_page_offers_explains_itself_and_can_be_typed_back(name):
    scenario = load_scenario(name)
    offered = parameters.of_economy(scenario) + parameters.of_regulator(scenario)
    offered += [one for kind in parameters.kinds(scenario) for one in kind.parameters]
    for one in offered:
        assert one.about.endswith(".") and not one.about.startswith("A parameter of")
        typed = parameters.changes(scenario, one.key, one.text)
        assert typed[one.key] == one.value or abs(typed[one.key] - one.value) < 1e-6
        scenario.with_overrides(typed)


def test_every_policy_market_and_valuation_is_offered():
    scenario = load_scenario("banks")
    assert set(parameters.policies(scenario)) == {one.name for one in policies.STANDARD}
    assert set(parameters.modes(scenario)) > {one.name for one in markets.STANDARD}
    assert set(parameters.valuations(scenario)) == {one.name for one in valuations.STANDARD}


def test_rows_sort_numbers_as_numbers_and_are_found_as_they_are_shown():
    frame = pd.DataFrame(
        {"name": ["10", "9", "100"], "note": ["b", "=A", None], "size": [2e9, None, 3e6]},
        index=[7, 7, 1],
    )
    columns = [Column("Name", "name"), Column("Note", "note"), Column("Size", "size", "amount")]
    rows = Rows(Table(frame, columns), "")
    assert rows.search("", 0).tolist() == [1, 0, 2]
    assert rows.search("", 1).tolist() == [1, 0, 2]
    assert rows.search("", 2, descending=True).tolist() == [0, 2, 1]
    assert rows.search("2 BN").tolist() == [0]
    assert rows.search("=a").tolist() == [1]
    assert rows.search("nan").tolist() == []
    assert rows.csv(rows.search("9")).decode().split() == ["Name,Note,Size", "9,'=A,"]


def test_without_the_extra_serve_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    finished = cli("serve")
    assert finished.code == 2
    assert 'pip install ".[viz]"' in finished.err
