"""The best equilibria of one economy under many draws of its assets, with a row for each draw.

The steps are those of `solutions.best`. Most draws need few, so each leaves as soon as it is done.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .arrays import Floats, Ints, Mask, matvec
from .debts import SolvencyState
from .dynamics import classify, net_assets
from .linear import TOLERANCE
from .settling import Settling
from .sheets import BalanceSheets

_ROUNDS = 120  # a draw that needs more is solved alone, where linear solves can cut it short
_ROUGHLY = 1e-6


def best_of_each(sheets: BalanceSheets, assets: Floats) -> SolvencyState:
    settling = _settling(sheets, assets, others_may_fail=True)
    if not sheets.claims.limited_liability:
        return settling.solvency(_by_waves(settling))
    equity, slow = _from_above(settling, TOLERANCE)
    for draw in slow:
        alone = replace(settling, assets=assets[draw])
        equity[draw] = alone.settle(equity[draw], downward=True)[0]
    return settling.solvency(equity)


def held_up(sheets: BalanceSheets, assets: Floats, *, until_one_falls: bool = False) -> Floats:
    """Where values go if only the forced count as failed. It is for searches, and so only rough.

    With `until_one_falls`, a draw stops as soon as another company is below its threshold.
    """
    settling = _settling(sheets, assets, others_may_fail=False)
    if not sheets.claims.limited_liability:
        return _by_waves(settling)
    floors = np.where(sheets.forced_failures, -np.inf, sheets.failure_line)
    return _from_above(settling, _ROUGHLY, floors if until_one_falls else None)[0]


def _settling(sheets: BalanceSheets, assets: Floats, *, others_may_fail: bool) -> Settling:
    forced = sheets.forced_failures
    return Settling(sheets, assets, forced if forced.any() else None, forced, others_may_fail)


def _by_waves(settling: Settling) -> Floats:
    sheets, assets = settling.sheets, settling.assets
    equity, failed = np.empty(assets.shape), np.tile(settling.failed, (len(assets), 1))
    going = np.arange(len(assets))
    while len(going):
        net = net_assets(assets[going], sheets.failure_costs, failed) + sheets.claims.net_lending()
        equity[going] = values = sheets.claims.passed_on(net)
        if not settling.others_may_fail:
            break
        now = classify(values, sheets.failure_line, failed)
        more = (now != failed).any(axis=1)
        going, failed = going[more], now[more]
    return equity


def _from_above(
    settling: Settling, tolerance: float, floors: Floats | None = None
) -> tuple[Floats, Ints]:
    """The values, and the draws that still move. One that falls below the `floors` stops there."""
    sheets, assets = settling.sheets, settling.assets
    found, equity = np.empty(assets.shape), _ceiling(sheets, assets)
    scale = sheets.claims.size_of_terms(np.abs(equity)) + np.abs(assets) + sheets.failure_costs
    enough, going = tolerance * scale, np.arange(len(assets))
    for _ in range(_ROUNDS):
        before, image = equity, settling.image(equity)
        equity = np.minimum(before, image)
        done = _at_rest(sheets, before, image, enough)
        if floors is not None:
            done |= (equity < floors).any(axis=1)
        if done.any():
            found[going[done]] = equity[done]
            going, equity, enough = going[~done], equity[~done], enough[~done]
            settling = replace(settling, assets=assets[going])
        if not len(going):
            break
    found[going] = equity
    return found, going


def _at_rest(sheets: BalanceSheets, before: Floats, image: Floats, enough: Floats) -> Mask:
    """A draw whose values would rise is not: solved alone, it says what is wrong."""
    step, line = before - image, sheets.failure_line
    moving = (step > enough) | (step < -1e4 * enough) | ((image < line) & (before >= line))
    return np.logical_not(moving.any(axis=1))


def _ceiling(sheets: BalanceSheets, assets: Floats) -> Floats:
    """Values that no equilibrium passes. They are the book values if none of those is negative."""
    claims = sheets.claims
    equity = claims.passed_on(assets + claims.net_lending())
    if not claims.cross_holdings.nnz:
        return equity
    # Holders are spared the negative values, which can be no lower than these.
    spared = matvec(claims.cross_holdings, np.maximum(-equity, 0))
    if (some := spared.any(axis=1)).any():
        equity[some] += claims.passed_on(spared[some])
    return equity
