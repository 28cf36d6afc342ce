"""One way to write amounts, and to read them back."""

import re
import warnings

import numpy as np
import pytest

from cascade_abm import load_scenario
from cascade_abm._text import amount, amounts_apart, percent, read_amount, rounded_up


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (62_900_000, "", "62.9 m"),
        (171_735_000, "won", "172 m won"),
        (999_990_000, "", "1 bn"),
        (-94.93e12, "", "-94.93 tn"),
        (123_456.7, "", "123,457"),
        (0.055555, "", "0.05556"),
        (4_499_981_652, "$ thousand", "$4.5 tn"),
        (93, "€ m", "€93 m"),
        (-0.5, "€m", "-€500,000"),
        (999.9, "US$ bn", "US$1 tn"),
        (2_252_332, "USD millions", "2.25 tn USD"),
        (1_500, "in millions of euros", "1.5 bn euros"),
        (1_500, "£'000", "£1.5 m"),
        (1_500, "kEUR", "1.5 m EUR"),
        (22_800_000, "EURm", "22.8 tn EUR"),
        (30, "€ mln", "€30 m"),
        (30, "MSEK", "30 m SEK"),
        (30, "Tsd. €", "€30,000"),
        (30, "MXN", "30 MXN"),
        (62_900_000, "tonnes", "62.9 m tonnes"),
        *(
            (2_000_000, unit, f"2,000,000 {unit}")
            for unit in ("Kč", "K.D.", "K Sh", "B$", "TEUR", "R$ mil", "억원", "hundred yen")
        ),
        (2_252_332, "millions", "2,252,332 millions"),
        (2_252_332, "100 m won", "2,252,332 100 m won"),
        (2_252_332, "thousand million €", "2,252,332 thousand million €"),
        (2_252_332, "€ 000,000", "2,252,332 € 000,000"),
        (0, "won", "0"),
    ],
)
def test_amounts(value, unit, text):
    assert amount(value, unit) == text


def test_two_amounts_that_differ_do_not_read_the_same():
    assert amounts_apart(1.48012e9, 1.48e9) == ("1.4801 bn", "1.48 bn")


def test_what_is_needed_is_enough_when_it_is_typed_back():
    for value in 10 ** np.random.default_rng(0).uniform(-6, 18, 300):
        for unit in ("", "won", "€ m", "USD millions", "bn"):
            assert value <= read_amount(rounded_up(value, unit), unit) <= 1.01 * value


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("17 bn", "", 17e9),
        ("17 bn", "€", 17e9),
        ("€17 bn", "€", 17e9),
        ("€17 bn", "€ m", 17_000),
        ("17 bn EUR", "EUR millions", 17_000),
        ("17 € m", "€ m", 17),
        ("17 m €", "m €", 17),
    ],
)
def test_amounts_are_read_in_the_scenarios_unit(text, unit, value):
    with warnings.catch_warnings(action="error"):
        assert read_amount(text, unit) == value


def test_a_budget_that_could_mean_two_things(cli):
    refused = cli("rescue", "banks", "--budget", "17 bn")
    assert refused.code and "Write '€17 bn', or a plain number of € m" in refused.err
    assert "Write '€17 bn'" in cli("run", "banks", "--set", "regulator.budget=17 bn").err
    small = cli("rescue", "banks", "--budget", "€17", "--json")
    assert small.json["budget"] == 17e-6
    assert "For €17 m, write '17'" in small.err
    released = cli("rescue", "banks", "--set", "unit=€ mln", "--budget", "10 m", "--json")
    assert released.json["budget"] == 10e6
    assert "is read as 10,000,000 in the scenario's unit (€ mln)" in released.err


@pytest.mark.parametrize(
    ("fraction", "text"),
    [(0.998884344378, "99.89%"), (0.9999999, "99.99999%"), (1.0001234, "100.012%"), (1, "100%")],
)
def test_only_the_whole_is_100_percent(fraction, text):
    assert percent(fraction) == text


@pytest.mark.parametrize(
    ("noun", "two"), [("bank", "banks"), ("country", "countries"), (["person", "people"], "people")]
)
def test_nouns(cli, noun, two):
    scenario = load_scenario("europe-2011", {"noun": noun}).save("mine")
    for command in ("run", "explain", "analyze", "stress", "rescue", "check"):
        printed = cli(command, scenario).out
        assert f"6 {two}" in printed.splitlines()[0]
        assert not re.search(r"(?<!for )compan(y|ies)", printed, re.IGNORECASE)


def test_warnings_on_the_economy_take_the_noun(cli):
    warned = cli("run", "eba-2018", "--set", "companies.capital_ratio=0.04").err
    assert re.search(r"before any shock, which counts in every result: \d+ banks", warned)


@pytest.mark.parametrize(
    ("text", "unit"),
    [("1,5", ""), ("0,500", ""), ("17 bn", "€ m"), ("$17 bn", "€ m"), ("€1", ""), ("x", "")],
)
def test_a_doubtful_amount_is_not_read(text, unit):
    assert read_amount(text, unit) is None
