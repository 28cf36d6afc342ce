import pytest

from cascade_abm import InputError, load_scenario
from cascade_viz import server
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
    assert (session.tick, session.overrides, len(session.now.frame.failed)) == (5, {}, 100)


def test_without_the_extra_serve_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(server, "find_spec", lambda name: None)
    finished = cli("serve")
    assert finished.code == 2
    assert 'pip install ".[viz]"' in finished.err
