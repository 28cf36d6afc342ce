"""Two classic networks of loans, against figures that were computed apart from the product."""

import numpy as np
import pytest

from cascade_abm import analyze, load_scenario, stress, sweep

# By degree: the chance that more than 5% of banks fail, and the part that then fails.
# Each is from 2,000 shocks on two networks.
WINDOW = {
    1: (0.04, 0.08),
    2: (0.75, 0.79),
    3: (0.88, 0.95),
    4: (0.90, 0.98),
    5: (0.86, 1.00),
    6: (0.72, 1.00),
    7: (0.47, 1.00),
    8: (0.09, 1.00),
    9: (0.00, 1.00),
}
ERROR_OF_WINDOW = 0.03  # the chance varies from one network to the next
LOSSES = [0.5, 2.5, 5.5, 9.5, 10.01, 15]


def failures_by_counting(loans, first):
    """Gai and Kapadia's rule: a bank fails once it has lost a fifth of its loans."""
    borrowers = [set(row) for row in loans.tolil().rows]
    failed = {first}
    while True:
        more = {i for i, own in enumerate(borrowers) if own and 5 * len(own & failed) >= len(own)}
        if more <= failed:
            return failed
        failed |= more


@pytest.mark.parametrize("degree", [1, 2, 4, 7])
def test_gai_and_kapadia_bank_for_bank(degree):
    scenario = load_scenario("gai-kapadia", {"loans.degree": degree})
    loans = scenario.economy.loans
    assert {int(name) for name in scenario.run().failed} == failures_by_counting(loans, 0)
    shocks = stress(scenario, companies=["1", "2", "3"]).shocks
    for name, failed in zip(shocks["name"], shocks["failed"], strict=True):
        assert failed == len(failures_by_counting(loans, int(name)))


@pytest.mark.slow
def test_gai_and_kapadias_window():
    runs = 60
    result = sweep(load_scenario("gai-kapadia"), {"loans.degree": list(WINDOW)}, runs, workers=1)
    assert (result.runs["status"] == "settled").all()
    for row in result.combinations.to_dict("records"):
        degree = row["loans.degree"]
        chance, size = WINDOW[degree]
        error = np.sqrt(chance * (1 - chance) / runs + ERROR_OF_WINDOW**2)
        assert abs(row["large_cascade"] - chance) <= 3 * error, degree
        if 2 <= degree <= 7:  # at the edges there are too few to tell
            assert row["large_cascade_size"] == pytest.approx(size, abs=0.02), degree


@pytest.mark.parametrize(
    ("generator", "failed"), [("ring", [0, 2, 5, 9, 10, 10]), ("complete", [0, 1, 1, 1, 10, 10])]
)
def test_acemoglus_ring_and_complete_network(generator, failed):
    scenario = load_scenario("acemoglu", {"loans.generator": generator})
    amounts = [-loss for loss in LOSSES]
    assert (
        sweep(scenario, {"events.0.amount": amounts}, workers=1).runs["failed"].tolist() == failed
    )
    shocked = [scenario.with_overrides({"events.0.amount": amount}) for amount in amounts]
    assert [len(analyze(each).best.failed_names) for each in shocked] == failed
