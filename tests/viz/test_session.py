import pytest

from cascade_abm import InputError, load_scenario, stress
from cascade_viz import panels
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


def test_a_companys_card_has_the_holdings_of_the_tick_on_screen():
    sale = {"kind": "holding", "tick": 2, "holder": "France", "held": "Greece", "share": 0.01}
    session = Session(load_scenario("europe-2011", {"events": [sale]}))
    session.selected = session.baseline.companies.index("Greece")
    for tick, sold in ((5, True), (1, False)):
        session.go(tick)
        assert (">15.7%<" not in panels.company(session)) == sold
