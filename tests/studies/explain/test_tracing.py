"""`explain` blames the company whose loss it was, and invents no cause."""

import numpy as np
import pytest

from cascade_abm import CascadeModel, Company, Economy, explain
from cascade_abm.events import ForcedFailure, HoldingChange, PriceChange, ThresholdChange


def path(economy, events, company, **options):
    """The chain to a company: each step's name and cause."""
    run = CascadeModel(economy, events=events, **options).run(60)
    steps = explain(run, company=company).steps
    return list(zip(steps["company"], steps["cause"], strict=True))


def chain(equity, **more):
    """The last holds half of the second, which has lent 45 to the first."""
    holdings, loans = np.zeros((2, 3, 3))
    holdings[2, 1], loans[1, 0] = 0.5, 45
    names = ["Z", "A", "B"]
    return Economy(holdings, names=names, equity=equity, liabilities=100, loans=loans, **more)


FROM_Z = [("Z", "forced"), ("A", "loan"), ("B", "holding")]
HARMLESS = ThresholdChange(0, "A", to=1000)


@pytest.mark.parametrize("dt", [1, 0.5])
@pytest.mark.parametrize(
    "earlier",
    [
        [HARMLESS, ThresholdChange(2, "A", to=0)],
        [HARMLESS],
        [HARMLESS, ThresholdChange(2, "A", to=0), ThresholdChange(4, "A", to=1000)],
    ],
    ids=["recovered", "still failed", "failed again"],
)
def test_a_failure_that_cost_nobody_anything_is_not_blamed(earlier, dt):
    events = [*earlier, ForcedFailure(10, "Z")]
    assert path(chain([5, 50, 20]), events, "B", dt=dt) == FROM_Z
    found = explain(CascadeModel(chain([5, 50, 20]), dt=dt, events=events).run(60))
    assert "Z fails at tick 10, and that brings down 1 more" in found.verdict


def test_a_small_early_failure_is_not_blamed_for_a_large_later_loss():
    events = [PriceChange(0, "A", factor=0.95), ForcedFailure(10, "Z")]
    economy = chain([5, 50, 20], equity_thresholds=[0, 48, 0])
    assert path(economy, events, "B") == FROM_Z


def test_a_failure_cost_is_blamed_even_as_the_company_recovers():
    economy = chain([5, 50, 20], failure_costs=[0, 48, 0])
    events = [HARMLESS, ThresholdChange(1, "A", to=0)]
    assert path(economy, events, "B") == [("A", "threshold"), ("B", "holding")]


def test_a_company_that_is_forced_after_it_failed_is_still_the_cause():
    events = [PriceChange(0, "Z", factor=0.9), ForcedFailure(5, "Z")]
    assert path(chain([5, 50, 20]), events, "B") == [("Z", "own assets"), *FROM_Z[1:]]


def test_a_later_forcing_is_not_put_down_to_whoever_toppled_it_first():
    loans = np.zeros((3, 3))
    loans[1, 0], loans[2, 1] = 6, 40
    economy = Economy(names=["Z", "A", "B"], equity=[5, 5, 20], liabilities=100, loans=loans)
    events = [ForcedFailure(0, "Z"), ForcedFailure(5, "A")]
    assert path(economy, events, "B") == [("A", "forced"), ("B", "loan")]


def test_a_loss_is_followed_through_a_holding_that_was_bought_in_the_run():
    class Buyer(Company):
        def step(self):
            if self.model.tick == 0:
                self.buy_holding("Z", 0.9)

    holdings = np.zeros((3, 3))
    holdings[2, 1] = 0.9
    economy = Economy(holdings, 100, equity_thresholds=[0, 0, 170], failure_costs=0, names="ZAB")
    found = path(economy, [PriceChange(5, "Z", factor=0.5)], "B", company_types={"A": Buyer})
    assert found == [("Z", "own assets"), ("A", "holding"), ("B", "holding")]


def test_a_holding_that_is_taken_away_is_the_cause():
    holdings = [[0, 0, 0], [0.5, 0, 0], [0, 0.9, 0]]
    economy = Economy(holdings, 100, equity_thresholds=[0, 0, 220], failure_costs=0, names="ZAB")
    found = path(economy, [HoldingChange(1, "A", "Z", 0)], "B")
    assert found == [("A", "changed holdings"), ("B", "holding")]
