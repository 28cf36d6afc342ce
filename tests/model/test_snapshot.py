"""A running economy owns its whole balance sheet, and no figure outlives what it came from."""

import pickle
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pytest

from cascade_abm import CascadeModel, Economy, equilibrium
from cascade_abm._economy.trading import with_changes
from cascade_abm._facade import unwrap, wrap
from cascade_abm.events import Event, HoldingChange, PriceChange

NAMES = ["Lender", "Borrower"]


def economy(loan, liabilities):
    loans = [[0, loan], [0, 0]]
    return Economy(None, [50, 80], names=NAMES, loans=loans, liabilities=[60, liabilities])


@dataclass(frozen=True)
class WriteOff(Event):
    """The lender forgives 20 of its loan."""

    def apply(self, state):
        simulation = unwrap(state)
        claims, debts = simulation.sheets.claims, simulation.sheets.claims.debts
        loans = with_changes(debts.loans, np.array([0]), np.array([1]), np.array([-20.0]))
        debts = replace(debts, loans=loans, liabilities=debts.liabilities - [0, 20])
        simulation.change(claims=replace(claims, debts=debts))


def test_every_figure_follows_a_change_of_loans():
    model = CascadeModel(economy(40, 70), events=[PriceChange(0, "Borrower", to=35)])
    model.run(10)
    state = model.state
    assert state.debt_values == pytest.approx([1, 35 / 70])
    WriteOff(10).apply(state)
    assert state.debt_values == pytest.approx([1, 1 - 35 / 50])  # equity has not moved yet
    assert state.liabilities.tolist() == [60, 50]
    assert model.company("Lender").loans == {"Borrower": 20}
    assert model.company("Borrower").creditors == {"Lender": 20}

    result = model.run(10)
    assert state.equity == pytest.approx([50 + 20 * 35 / 50 - 60, 35 - 50])
    assert result.lost_by_creditors == pytest.approx(30 * 15 / 50)
    assert result.losses["pending"] == 0
    final = pickle.loads(pickle.dumps(result))._final_sheets
    assert final.loans[0, 1] == 20
    assert equilibrium(wrap(Economy, final)).equity == pytest.approx(state.equity)
    assert model.economy.loans[0, 1] == 40


def test_a_changed_balance_sheet_keeps_no_stale_figure():
    before = unwrap(Economy([[0, 0.3], [0.2, 0]], [50, 80], equity_thresholds=9, failure_costs=1))
    cached = [name for name, it in vars(type(before)).items() if isinstance(it, cached_property)]
    other = unwrap(
        Economy([[0, 0.6], [0.1, 0]], [5, 8], 3, 2, asset_shares=[[0, 1], [1, 0]], cash=4)
    )
    for name in cached:
        getattr(before, name)
    for field in ("claims", "asset_shares", "prices", "cash", "equity_thresholds", "failure_costs"):
        after = before.changed(**{field: getattr(other, field)})
        anew = replace(after)
        for name in set(cached) & set(vars(after)):
            assert np.array_equal(getattr(after, name), getattr(anew, name)), (field, name)


def test_a_matrix_that_was_read_never_changes():
    holdings = Economy([[0, 0.3], [0.2, 0]], [50, 80], 1, 0, names=NAMES)
    changes = [HoldingChange(tick, *NAMES, share) for tick, share in enumerate([0.4, 0.5])]
    model, seen = CascadeModel(holdings, events=changes), []
    for _ in changes:
        model.step()
        seen.append(model.state.cross_holdings)
    assert [matrix[0, 1] for matrix in seen] == pytest.approx([0.4, 0.5])
