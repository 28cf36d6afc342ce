"""A rescue holds whatever the companies' sizes, and can be stopped."""

import signal
import threading

import numpy as np
import pytest

from cascade_abm import Economy, load_scenario, rescue


def test_the_rounding_of_a_giant_two_holdings_down_fails_nobody():
    holdings = np.array([[0, 0.6, 0], [0, 0, 0.8], [0, 0, 0]])
    equity = np.array([1751136, 100000, 3642460000000.0])
    assets = (equity - holdings @ equity) * [0.7, 1, 0.7]
    economy = Economy(
        holdings, assets, equity_thresholds=0.85 * equity, failure_costs=0.3 * 0.85 * equity
    )
    found = rescue(economy)
    assert (len(found.saved), found.failed, found.optimal) == (3, [], True)


def uneven_chain(rng):
    """Each holds the next, and sizes span nine orders of magnitude."""
    size = rng.integers(3, 9)
    holdings = np.diag(rng.uniform(0.2, 0.95, size - 1), 1)
    if rng.random() < 0.3:
        holdings[-1, 0] = rng.uniform(0.1, 0.9)
    equity = rng.choice([1e4, 1e5, 1e12], size) * rng.uniform(1, 10, size)
    assets = (equity - holdings @ equity) * rng.choice([0.7, 1], size)
    return Economy(holdings, assets, equity_thresholds=0.85 * equity, failure_costs=0.25 * equity)


def test_chains_of_very_different_sizes_are_saved_whole():
    rng = np.random.default_rng(0)
    for _ in range(200):
        economy = uneven_chain(rng)
        found = rescue(economy)
        assert (found.failed, found.optimal) == ([], True)
        assert rescue(economy, found.cost).failed == []


def test_ctrl_c_stops_highs(monkeypatch):
    import highspy

    run, ended = highspy.Highs.run, threading.Event()

    def interrupted(highs):
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            return run(highs)
        finally:
            statuses.append(highs.getModelStatus())
            ended.set()

    statuses = []
    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rescue(load_scenario("paper-dense").economy, 400, method="milp", time_limit=30)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert ended.wait(30)
    assert statuses == [highspy.HighsModelStatus.kInterrupt]
