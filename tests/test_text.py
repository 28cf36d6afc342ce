"""One way to write amounts, and to read them back."""

import numpy as np
import pytest

from cascade_abm._text import amount, amounts_apart, read_amount, rounded_up


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (62_900_000, "", "62.9 m"),
        (171_735_000, "won", "171.7 m won"),
        (999_990_000, "", "1 bn"),
        (-94.93e12, "", "-94.93 tn"),
        (123_456.7, "", "123,457"),
        (0.055555, "", "0.05556"),
        (2_252_332, "€ m", "2,252,332 € m"),
        (2_252_332, "USD millions", "2,252,332 USD millions"),
        (0, "won", "0"),
    ],
)
def test_amounts(value, unit, text):
    assert amount(value, unit) == text


def test_two_amounts_that_differ_do_not_read_the_same():
    assert amounts_apart(1.48012e9, 1.48e9) == ("1.4801 bn", "1.48 bn")


def test_what_is_needed_is_enough_when_it_is_typed_back():
    for value in 10 ** np.random.default_rng(0).uniform(-6, 18, 300):
        for unit in ("", "won", "€ m"):
            assert value <= read_amount(rounded_up(value, unit), unit) <= value * (1 + 2e-5)


@pytest.mark.parametrize(
    ("text", "unit"), [("1,5", ""), ("0,500", ""), ("17 bn", "€ m"), ("x", "")]
)
def test_a_doubtful_amount_is_not_read(text, unit):
    assert read_amount(text, unit) is None
