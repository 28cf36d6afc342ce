"""Loans from a generator, alone and beside the other features."""

import numpy as np
import pytest

from cascade_abm import (
    CascadeWarning,
    DataError,
    InputError,
    analyze,
    buffers,
    load_results,
    load_scenario,
    networks,
    risk,
    sweep,
)
from cascade_abm._economy.arrays import random_stream

BANKS = "name,lent,equity,total,deposits\nA,6,2,40,30\nB,0,3,50,40\nC,9,4,60,50\n"
TABLE = {"file": "banks.csv", "equity": "equity", "total_assets": "total"}
SHOCK = [{"kind": "shock", "volatility": 0.03}]
RANDOM = {"generator": "random", "companies": 12, "degree": 2, "lent": 8}
SHARES = {"generator": "random", "degree": 2, "integration": 0.3}


@pytest.fixture
def banks(tmp_path):
    """Load twelve banks with random loans. Sections are replaced whole, and __ is a dot."""
    (tmp_path / "banks.csv").write_text(BANKS)
    (tmp_path / "scenario.toml").write_text("format = 1\nticks = 60\n")

    def load(**keys):
        sections = {"loans": RANDOM, "companies": {"equity": 2, "liabilities": 98}}
        return load_scenario(
            tmp_path, sections | {key.replace("__", "."): value for key, value in keys.items()}
        )

    return load


def loans_of(scenario):
    return scenario.economy.loans.toarray()


@pytest.mark.parametrize(
    ("keys", "links"),
    [
        ({"generator": "ring"}, np.roll(np.eye(7), 1, axis=1)),
        ({"generator": "ring", "degree": 2}, sum(np.roll(np.eye(7), k, axis=1) for k in (1, 2))),
        ({"generator": "complete"}, 1 - np.eye(7)),
    ],
)
def test_the_ring_and_the_complete_network(banks, keys, links):
    keys = keys | {"companies": 7}
    expected = 6 * links / links.sum(axis=1, keepdims=True)
    assert loans_of(banks(loans=keys | {"lent": 6})) == pytest.approx(expected)
    assert (loans_of(banks(loans=keys | {"amount": 3})) == 3 * links).all()
    holdings = banks(loans=None, network=keys | {"share": 0.1}).economy.cross_holdings
    assert (holdings.toarray() == 0.1 * links).all()


@pytest.mark.parametrize(
    ("keys", "links"),
    [
        ({"degree": 2}, lambda rng: networks.random(12, 2 / 11, share=1, rng=rng)),
        ({"link_probability": 0.3}, lambda rng: networks.random(12, 0.3, share=1, rng=rng)),
        ({"generator": "scale-free"}, lambda rng: networks.scale_free(12, share=1, rng=rng)),
        (
            {"generator": "core-periphery", "core": 3, "link_probability": 0.4},
            lambda rng: networks.core_periphery(12, 3, 0.4, share=1, rng=rng),
        ),
        (
            {"generator": "elliott-golub-jackson", "diversification": 3},
            lambda rng: networks.elliott_golub_jackson(12, 3, 0.5, rng=rng),
        ),
    ],
)
def test_each_lender_divides_its_total_evenly_among_those_drawn(banks, keys, links):
    loans = loans_of(banks(loans={"generator": "random", "companies": 12, "lent": 8} | keys))
    for lent, linked in zip(loans, links(random_stream(0, "loans")).toarray() > 0, strict=True):
        assert lent == pytest.approx(np.where(linked, 8 / max(linked.sum(), 1), 0))


def test_degrees_are_binomial(banks):
    degrees = (loans_of(banks(loans__companies=2000, loans__degree=3.5)) > 0).sum(axis=1)
    assert degrees.mean() == pytest.approx(3.5, abs=0.15)
    assert (degrees == 0).mean() == pytest.approx(np.exp(-3.5), abs=0.012)


def test_shares_and_loans_have_a_stream_each(banks):
    both = banks(network=SHARES)
    holdings = both.economy.cross_holdings.toarray()
    alone = banks(loans=None, network=SHARES | {"companies": 12}).economy.cross_holdings
    assert (holdings == alone.toarray()).all()
    assert (loans_of(both) == loans_of(banks())).all()
    assert ((holdings > 0) != (loans_of(both) > 0)).any()
    assert (loans_of(both.with_overrides({"seed": 1})) != loans_of(both)).any()
    assert both.economy.baseline_equity == pytest.approx(2)


def test_a_table_gives_the_companies_and_what_each_lends(banks):
    economy = banks(loans={"generator": "complete", "lent": "lent"}, companies=TABLE).economy
    assert list(economy.names) == ["A", "B", "C"]
    assert economy.loans.toarray().tolist() == [[0, 3, 3], [0, 0, 0], [4.5, 4.5, 0]]
    assert economy.prices.tolist() == [34, 50, 51]
    assert economy.liabilities.tolist() == [38, 47, 56]


@pytest.mark.parametrize("table", [{}, {"file": "banks.csv"}], ids=["numbers", "table"])
@pytest.mark.parametrize("given", ["total_assets", "equity", "assets"])
def test_what_is_borrowed_is_added_to_outside_liabilities(banks, table, given):
    loans = {"generator": "complete", "companies": 3, "lent": [6, 0, 9]}
    economy = banks(loans=loans, companies={given: 50, "outside_liabilities": 30} | table).economy
    owed = 30 + np.array([4.5, 7.5, 3])
    equity = {"total_assets": 50 - owed, "equity": 50, "assets": 50 + np.array([6, 0, 9]) - owed}
    assert economy.liabilities == pytest.approx(owed)
    assert economy.baseline_equity == pytest.approx(equity[given])


def test_equity_that_is_left_to_chance_is_warned_of(banks):
    with pytest.warns(CascadeWarning, match="may be insolvent before any shock"):
        banks(companies={"total_assets": 100, "outside_liabilities": 50}).run()
    assert not banks(companies={"total_assets": 100, "liabilities": 95}).run().warnings


@pytest.mark.parametrize(
    ("repair", "borrowed", "owed"), [("raise", 8, 8), ("scale", 5, 5), ("drop", 0, 5)]
)
def test_borrowing_above_liabilities_needs_a_repair(banks, repair, borrowed, owed):
    ring = {"generator": "ring", "lent": 8}
    scenario = banks(loans=ring, companies={"equity": 9, "liabilities": [5, 20, 20]})
    with pytest.raises(DataError, match=r"(?s)0 has borrowed 8, and owes 5.*Lower loans\.lent"):
        scenario.run()
    with pytest.warns(CascadeWarning, match="Borrowed more than its liabilities in the generated"):
        economy = scenario.with_overrides({"repairs.loans_above_liabilities": repair}).economy
    assert economy.loans.sum(axis=0).tolist() == [borrowed, 8, 8]
    assert economy.liabilities.tolist() == [owed, 20, 20]
    assert economy.baseline_equity == pytest.approx(9)


def test_a_later_draw_that_borrows_too_much_is_not_passed_over(banks):
    scenario = banks(companies__liabilities=26, events=SHOCK)
    errors = sweep(scenario, runs=40, workers=1).runs["error"].dropna()
    assert 0 < len(errors) < 40
    assert errors.str.contains("repairs.loans_above_liabilities").all()
    with pytest.raises(InputError, match="In the draw with seed"):
        risk(scenario, 40, workers=1)


def test_lending_above_total_assets_is_refused(banks):
    companies = {"file": "banks.csv", "total_assets": [5, 50, 50], "liabilities": [4, 40, 40]}
    with pytest.raises(DataError, match="A has loans and listed assets of 6, and total assets"):
        banks(loans={"generator": "ring", "lent": [6, 1, 1]}, companies=companies).run()


@pytest.mark.parametrize(
    "keys",
    [
        {"loans__valuation": "eisenberg-noe"},
        {"loans__valuation": "furfine"},
        {"loans__valuation": "debtrank"},
        {
            "loans__valuation": "rogers-veraart",
            "loans__asset_recovery": 0.9,
            "loans__claim_recovery": 0.9,
        },
        {"companies": {"equity": 2, "outside_liabilities": 90}},
        {"loans": {"generator": "ring", "companies": 12, "lent": {"uniform": [1, 50]}}},
        {"kinds": [{"kind": "Bank", "parameters": {"callable": 0.5, "trigger": 0.01}}]},
    ],
    ids=["eisenberg-noe", "furfine", "debtrank", "rogers-veraart", "outside", "uniform", "banks"],
)
def test_sweeps_and_risk_draw_the_loans_of_each_seed(banks, keys):
    scenario = banks(events=SHOCK, ticks=400, **keys)
    swept, found = sweep(scenario, runs=4, workers=1).runs, risk(scenario, 4, workers=1)
    alone = [scenario.with_overrides({"seed": seed}) for seed in swept["seed"]]
    lost = [draw.run().value_lost for draw in alone]
    assert len({loans_of(draw).tobytes() for draw in alone}) == 4
    assert swept["value_lost"].tolist() == lost
    assert swept["failed"].sum() > 0
    assert "loans" in found.summary()["drawn"]
    if found.summary()["simulated"]:
        assert found.outcomes["value_lost"].tolist() == pytest.approx(lost, rel=1e-4)
    else:
        best = [analyze(draw).best.value_lost for draw in alone]
        assert found.outcomes["value_lost"].tolist() == pytest.approx(best)


@pytest.mark.slow
def test_buffers_hold_on_other_networks(banks):
    scenario = banks(events=SHOCK, loans__companies=4, loans__valuation="furfine")
    plan = buffers(scenario, 0.8, draws=100, workers=1)
    assert plan.unaided < 0.5
    assert plan.achieved == pytest.approx(0.8, abs=0.15)


def test_a_ring_leaves_nothing_to_chance(banks):
    with pytest.raises(InputError, match=r"Nothing in .* is random"):
        risk(banks(loans__generator="ring", network={"generator": "complete", "share": 0.01}))


def test_a_key_displaces_what_has_no_use_beside_it(banks, cli):
    assert (loans_of(banks(loans__generator="complete")) > 0).sum() == 12 * 11
    assert (loans_of(banks(loans__link_probability=1)) > 0).sum() == 12 * 11
    assert set(loans_of(banks(loans__amount=3)).flat) == {0, 3}
    ring = load_scenario("banks", {"loans.generator": "ring", "loans.lent": 1})
    assert (loans_of(ring) == np.roll(np.eye(8), 1, axis=1)).all()
    back = ring.with_overrides({"loans.file": "loans.csv"})
    assert (loans_of(back) == loans_of(load_scenario("banks"))).all()
    totals = load_scenario("bank-totals", {"loans.generator": "ring"})
    assert (loans_of(totals) > 0).sum(axis=1).max() == 1

    vary = ["--vary", "loans.generator=random,complete", "--vary", "loans.lent=1,2.5"]
    words = ["--set", "loans.companies=20", "--runs", 2, "--workers", 1, "--out", "out", "--json"]
    found = cli("sweep", "gai-kapadia", *vary, *words).json
    assert [row["loans.lent"] for row in found["combinations"]] == [1, 2.5, 1, 2.5]
    stored = load_results("out")
    again = sweep(stored.scenario(), out="out", workers=1, progress=pytest.fail)
    assert again.runs["failed"].equals(stored.tables["runs"]["failed"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loans__degree": None}, "for the random generator, give link_probability or degree"),
        ({"loans__lent": None}, "give lent or amount"),
        ({"loans__companies": None}, "Give loans.companies or companies.file"),
        ({"loans__degree": 12}, "loans: degree is 12"),
        ({"loans__generator": "ring", "loans__degree": 1.5}, "give a whole number"),
        ({"loans__generator": "complete", "loans__degree": 2}, "has no use for degree"),
        ({"loans__generator": "fitness"}, 'write reconstruct = "fitness"'),
        ({"loans__generator": None}, "degree is for generated loans; give generator too"),
        ({"loans__lent": -1}, "loans.lent is negative"),
        ({"loans__lent": [1, 2]}, "loans.lent lists 2 numbers"),
        ({"loans__lent": "lent"}, "names the column 'lent', but there is no companies.file"),
        ({"loans": RANDOM | {"amount": 1}}, "only one of lent"),
        ({"loans": RANDOM | {"file": "banks.csv"}}, "only one of file and generator"),
        ({"loans": RANDOM | {"density": 0.5}}, "has no use for density"),
        ({"network": SHARES | {"companies": 5}}, "network.companies and loans.companies differ"),
        ({"companies": TABLE}, "loans.companies is 12, but banks.csv has 3"),
        ({"companies": TABLE | {"outside_liabilities": "deposits"}}, "give only two of"),
        ({"loans__generator": "complete", "loans__companies": 10**4}, "past the limit"),
    ],
)
def test_bad_keys(banks, keys, message):
    with pytest.raises(InputError, match=message):
        banks(**keys).run()
