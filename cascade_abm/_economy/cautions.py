"""Where the model leaves economic sense, in the same words for every result."""

import numpy as np

from .arrays import Floats, Mask
from .claims import Claims
from .labels import Labels

NET_WORTH = (
    "Assets are derived from equity alone, so a shock hits net worth and ignores leverage: "
    "companies with debts would lose far more. Give their liabilities too."
)


def zero_line(claims: Claims, slack: Floats) -> Floats:
    """The equity below which a company costs its holders more than their stake."""
    return np.where((claims.outside_shares < 1) & (not claims.limited_liability), -slack, -np.inf)


def below_zero(companies: Labels, sunk: Mask, when: str) -> str:
    return holders_overpay(companies.listed(sunk, 3), when)


def holders_overpay(names: str, when: str) -> str:
    noun = "company " if names.isdigit() else "companies "
    whose = noun + names if names.partition(" ")[0].rstrip(",").isdigit() else names
    return (
        f"{when} the value of {whose} is below zero, so holders lose more than their stake, which "
        "real shareholders cannot. Set limited_liability to stop that."
    )
