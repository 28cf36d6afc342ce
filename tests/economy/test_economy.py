import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import pair

from cascade_abm import CascadeWarning, Economy, InputError

C = np.array([[0, 0.5, 0], [0, 0, 0.25], [0.1, 0, 0]])
NAMES = ["A", "B", "C"]
PRICES = {"C": 30, "A": 10, "B": 20}


def graph():
    result = nx.DiGraph()
    result.add_nodes_from("BCA")
    result.add_edge("A", "B", share=0.5)
    result.add_edge("B", "C", weight=0.25)
    result.add_edge("C", "A", share=0.1)
    return result


@pytest.mark.parametrize(
    "given",
    [C, sparse.coo_matrix(C), pd.DataFrame(C, NAMES, NAMES).iloc[[2, 0, 1], [1, 0, 2]], graph()],
)
def test_every_form_of_input_is_matched_by_name(given):
    economy = Economy(given, pd.Series(PRICES), 1, 1, names=NAMES)
    assert np.array_equal(economy.cross_holdings.toarray(), C)
    expected = np.linalg.solve(np.eye(3) - C, [10, 20, 30])
    np.testing.assert_allclose(economy.baseline_equity, expected, rtol=1e-14)


def test_shared_assets_from_a_labelled_table():
    shares = pd.DataFrame({"oil": [0.2, 0.3, 0.5], "gas": [0, 1, 0]}, index=["C", "A", "B"])
    economy = Economy(C, {"gas": 7, "oil": 100}, 1, 1, names=NAMES, asset_shares=shares)
    assert economy.own_assets.tolist() == [37, 50, 20]


def test_ratios_worked_by_hand():
    economy = pair(failure_costs=None, failure_cost_ratio=0.5)
    assert economy.thresholds.tolist() == [135, 45]
    assert economy.equity_thresholds.tolist() == [135, 90]
    assert economy.failure_costs.tolist() == [67.5, 22.5]
    on_equity = pair(failure_costs=None, failure_cost_ratio=0.5, failure_cost_basis="equity")
    assert on_equity.failure_costs.tolist() == [67.5, 45]


def test_assets_are_derived_from_equity():
    economy = Economy([[0, 0.5], [0, 0]], equity=[40, 100], thresholds=1, failure_costs=1)
    assert economy.prices.tolist() == [-10, 100]
    shared = Economy([[0, 0.5], [0, 0]], [50], 1, 1, equity=[150, 100], asset_shares=[[0.2], [0.8]])
    assert shared.cash.tolist() == [90, 60]


def test_input_is_copied_and_cannot_be_changed():
    given = sparse.csr_array(C)
    economy = Economy(given, 1, 1, 1)
    given.data[:] = 0
    assert economy.cross_holdings.sum() == pytest.approx(0.85)
    for array in (economy.prices, economy.cross_holdings.data, economy.baseline_equity):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    assert pickle.loads(pickle.dumps(economy)).names == ("0", "1", "2")


def test_wholly_owned_companies():
    owned = [[0, 0, 0.1], [0, 0, 0.2], [0, 0, 0]]
    owned[0][2], owned[1][2] = 0.7 + 0.1, 0.2  # adds up to 1 only within rounding
    with pytest.warns(CascadeWarning, match=r"\(C\).*equity"):
        economy = Economy(owned, 10, threshold_ratio=0.9, failure_cost_ratio=0.5, names=NAMES)
    assert economy.outside_shares[2] == 0
    assert economy.equity_thresholds[2] == pytest.approx(9)
    with pytest.raises(InputError, match="no meaning for C"):
        Economy(owned, 10, 5, 1, names=NAMES)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cross_holdings": C * [1, np.nan, 1]}, "A holds nan of B"),
        ({"cross_holdings": -C}, "A holds -0.5 of B"),
        ({"cross_holdings": C + np.diag([0, 0.1, 0])}, "itself, but B"),
        ({"cross_holdings": C * 3}, r"above 100%: B \(150%\)"),
        ({"cross_holdings": C[:2]}, "must be square"),
        ({"cross_holdings": [[0, 1, 1], [1, 0, 0], [0, 0, 0]]}, "A and B are held wholly by each"),
        ({"cross_holdings": nx.Graph([("A", "B")])}, "DiGraph"),
        ({"cross_holdings": sparse.coo_array((10**7, 10**7))}, "past the limit of 5,000,000"),
        ({"prices": [1, 2]}, r"prices has shape \(2,\), for 3 assets"),
        ({"prices": [1, np.inf, 2]}, "prices is NaN or infinite for B"),
        ({"prices": {"A": 1, "B": 2, "Cc": 3}}, "Did you mean 'C'"),
        ({"prices": {"A": 1, "B": 2}}, "nothing for C"),
        ({"prices": ["a", "b", "c"]}, "real numbers"),
        ({"failure_costs": [1, 1, -1]}, "failure_costs is below 0 for C"),
        ({"threshold_ratio": 0.5}, "exactly one of: thresholds"),
        ({"names": "AAB"}, "repeated: A"),
        ({"names": "AB"}, "2 names for 3 companies"),
        ({"asset_shares": np.full((3, 3), 0.5)}, "asset_shares: held above 100%"),
    ],
)
def test_bad_input_names_the_cause(change, message):
    good = {"cross_holdings": C, "prices": 1, "thresholds": 1, "failure_costs": 1, "names": NAMES}
    with pytest.raises(InputError, match=message):
        Economy(**good | change)
