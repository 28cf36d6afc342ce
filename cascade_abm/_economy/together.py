"""The best equilibria of one economy under many draws of its assets, with a row for each draw.

The steps are those of `solutions.best`. Most draws need few, so each leaves as soon as it is done.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Floats, Mask, times
from .books import Books
from .debts import Standing
from .dynamics import classify, net_assets
from .linear import TOLERANCE
from .settling import Settling

_ROUNDS = 120  # a draw that needs more is solved alone, where linear solves can cut it short


def best_of_each(books: Books, assets: Floats, *, may_fail: bool = True) -> Standing:
    """Unless they `may_fail`, only the forced count as failed, whatever the others are worth."""
    forced = books.forced_failures if books.forced_failures.any() else None
    settling = Settling(books, assets, forced, books.forced_failures, may_fail)
    equity = _from_above(settling) if books.claims.limited_liability else _by_waves(settling)
    standing = settling.standing(equity)
    return standing._replace(failed=np.broadcast_to(standing.failed, equity.shape))


def _by_waves(settling: Settling) -> Floats:
    books, assets = settling.books, settling.assets
    equity, failed = np.empty(assets.shape), np.tile(settling.failed, (len(assets), 1))
    going = np.arange(len(assets))
    while len(going):
        net = net_assets(assets[going], books.failure_costs, failed) + books.claims.net_lending()
        equity[going] = values = books.claims.passed_on(net)
        if not settling.others_may_fail:
            break
        now = classify(values, books.failure_line, failed)
        more = (now != failed).any(axis=1)
        going, failed = going[more], now[more]
    return equity


def _from_above(settling: Settling) -> Floats:
    books, assets = settling.books, settling.assets
    found, equity = np.empty(assets.shape), _ceiling(books, assets)
    scale = books.claims.size_of_terms(np.abs(equity)) + np.abs(assets) + books.failure_costs
    enough, going = TOLERANCE * scale, np.arange(len(assets))
    for _ in range(_ROUNDS):
        before, image = equity, settling.image(equity)
        equity = np.minimum(before, image)
        done = _at_rest(books, before, image, enough)
        if done.any():
            found[going[done]] = equity[done]
            going, equity, enough = going[~done], equity[~done], enough[~done]
            settling = replace(settling, assets=assets[going])
        if not len(going):
            break
    for draw, start in zip(going, equity, strict=True):
        found[draw] = replace(settling, assets=assets[draw]).settle(start, downward=True)[0]
    return found


def _at_rest(books: Books, before: Floats, image: Floats, enough: Floats) -> Mask:
    """A draw whose values would rise is not: solved alone, it says what is wrong."""
    step, line = before - image, books.failure_line
    moving = (step > enough) | (step < -1e4 * enough) | ((image < line) & (before >= line))
    return np.logical_not(moving.any(axis=1))


def _ceiling(books: Books, assets: Floats) -> Floats:
    """Values that no equilibrium passes. They are the book values if none of those is negative."""
    claims = books.claims
    equity = claims.passed_on(assets + claims.net_lending())
    if not claims.cross_holdings.nnz:
        return equity
    # Holders are spared the negative values, which can be no lower than these.
    spared = times(claims.cross_holdings, np.maximum(-equity, 0))
    if (some := spared.any(axis=1)).any():
        equity[some] += claims.passed_on(spared[some])
    return equity
