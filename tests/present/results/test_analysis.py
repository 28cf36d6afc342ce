"""An analysis has a headline that does not mislead."""

import numpy as np

from cascade_abm import Economy, analyze, load_scenario
from cascade_abm._present.results import describe


def test_weak_points_that_tie_at_the_ratio_are_told_apart():
    # All can lose a fifth. C is worth 10 and holds 50, so a fall of 4% in that holding is enough.
    shares = [[0, 0, 0], [0, 0, 0], [0.5, 0, 0]]
    economy = Economy(
        shares, names="ABC", equity=[100, 300, 10], threshold_ratio=0.8, failure_costs=0
    )
    found = analyze(economy)
    assert list(found.weak_points()) == ["C", "B", "A"]
    table = next(block for block in describe(found).blocks if block.title == "Weak points")
    assert [cell.text for cell in table.cells()[0]] == ["C", "2", "20%", "4%", "its holding in A"]


def test_a_mutual_panic_is_told_from_a_companys_own_cost():
    # A and B hold half of each other. Each can bear 30: its own cost of 20, but not both.
    # T cannot bear its own cost, and D cannot bear T's.
    shares = np.zeros((4, 4))
    shares[0, 1] = shares[1, 0] = shares[3, 2] = 0.5
    costs, floors = [20, 20, 80, 1], [170, 170, 50, 140]
    found = analyze(
        Economy(shares, 100, names="ABTD", equity_thresholds=floors, failure_costs=costs)
    )
    assert found.panic == {"mutual": ["A", "B"], "trapped": ["T"], "dragged": ["D"]}
    assert "a panic could bring down 2 of 4" in found.verdict
    alone = analyze(Economy(np.zeros((2, 2)), 100, 90, 50))
    assert "panic" not in alone.verdict


def test_a_mutual_panic_is_what_is_left_when_the_trapped_pay_no_cost():
    rng, seen = np.random.default_rng(0), 0
    for _ in range(40):
        shares = rng.uniform(0, 0.3, (5, 5)) * (rng.random((5, 5)) < 0.7) * (1 - np.eye(5))
        economy = Economy(
            shares * 0.8, 100, threshold_ratio=0.9, failure_costs=rng.uniform(5, 20, 5)
        )
        trapped = economy.failure_costs > 0.1 * economy.baseline_equity
        failed = ~trapped
        for _ in range(5):
            equity = np.linalg.solve(np.eye(5) - shares * 0.8, 100 - economy.failure_costs * failed)
            failed &= equity < economy.equity_thresholds
        found = analyze(economy).panic
        assert sorted(found["mutual"]) == [str(i) for i in np.flatnonzero(failed)]
        seen += bool(found["mutual"] and found["trapped"])
    assert seen


def test_the_estimate_is_shown_only_where_its_assumptions_hold(cli):
    dense = cli("analyze", "paper-dense").out
    assert dense.index("Wave 1") < dense.index("Lemma 1") < dense.index("About 5")
    assert "Not shown" in cli("analyze", "europe-2011").out


def test_a_gain_is_not_called_a_negative_loss():
    events = [{"kind": "price", "factor": 3}, {"kind": "failure", "company": "Greece"}]
    verdict = analyze(load_scenario("europe-2011", {"events": events})).verdict
    assert verdict.endswith("of market value is gained.")
