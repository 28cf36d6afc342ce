"""From an economy that has failed unaided to the `Network` that a rescue searches."""

import numpy as np

from ..._economy.arrays import Floats
from ..._economy.solutions import Solution
from .network import Network


def survey(unaided: Solution, weights: Floats) -> Network:
    books = unaided.books
    at_risk = unaided.failed & ~books.forced_failures
    zeros = np.zeros(len(at_risk))
    return Network(
        members=np.arange(len(at_risk)),
        matrix=books.cross_holdings,
        pieces=None,
        gift=zeros,
        at_risk=at_risk,
        gap=(books.equity_thresholds - unaided.equity) * at_risk,
        failure_costs=books.failure_costs * at_risk,
        weights=weights * at_risk,
        levers=zeros,
    ).involved()
