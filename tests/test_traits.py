"""A fast way is taken only for a class that declares that it may be."""

from dataclasses import dataclass

import numpy as np
import pytest

from cascade_abm import Economy, equilibrium, rescue
from cascade_abm._economy import valuations
from cascade_abm._traits import Trait, has_trait


@dataclass(frozen=True)
class Wavy(valuations.Valuation):
    """It meets the straight line at both ends and in the middle, so it looks straight there."""

    def value(self, debtors):
        covered = np.clip(1 + debtors.equity / debtors.liabilities, 0, 1)
        return np.clip(covered + np.sin(2 * np.pi * covered) / 7, 0, 1)


def test_a_trait_is_not_inherited():
    class Mine(valuations.EisenbergNoe):
        pass

    for trait in (Trait.PIECEWISE_LINEAR, Trait.BATCHABLE):
        assert has_trait(valuations.EisenbergNoe, trait)
        assert not has_trait(Mine, trait)
        assert not has_trait(Wavy, trait)


@pytest.mark.filterwarnings("ignore:Insolvent before")
def test_a_curved_valuation_that_ships_with_us_gets_no_false_proof(monkeypatch):
    """The lender lacks 66, but 21 to its borrower and 32 to itself save it too."""
    monkeypatch.setattr(valuations, "STANDARD", (*valuations.STANDARD, Wavy))

    def banks(lender, borrower):
        loans = [[0, 100], [0, 0]]
        return Economy(None, [lender, borrower], loans=loans, liabilities=100, valuation=Wavy())

    assert equilibrium(banks(34 + 32, 21)).failed.tolist() == [False, True]
    plan = rescue(banks(34, 0), 95)
    assert plan.equilibrium.failed.tolist() == [False, True]
    assert not plan.optimal or sum(plan.support.values()) <= 53
