"""Where the model leaves economic sense, in the same words for every result."""

import numpy as np

from .arrays import Floats, Mask
from .labels import Labels

NET_WORTH = (
    "Assets are derived from equity alone, so a shock hits net worth and ignores leverage: "
    "companies with debts would lose far more. Give their assets in full."
)


def zero_line(outside_shares: Floats, slack: Floats) -> Floats:
    """The equity below which a company costs its holders more than their stake."""
    return np.where(outside_shares < 1, -slack, -np.inf)


def below_zero(companies: Labels, sunk: Mask, when: str) -> str:
    return (
        f"{when} the value of {companies.listed(sunk, 3)} is below zero, so holders lose more "
        "than their stake, which real shareholders cannot. Losses are overstated."
    )
