"""The paper's five experiments, each over many draws, beside the numbers that it reports."""

from __future__ import annotations

import warnings
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .._economy.arrays import Floats
from .._economy.labels import checked_integer
from .._errors import CascadeWarning
from .._facade import unwrap
from .._model.markets import Market
from .._model.result import RunResult
from .._model.state import State
from .._paper.estimate import large_network_estimate
from .._paper.theorems import lemma1
from .._progress import Progress, ProgressCallback
from .._scenario.loading import bundled
from .._scenario.setup import Setup

CASCADES = ("paper-sparse", "paper-dense", "paper-scale-free")
FEEDFORWARD, FEEDBACK = "paper-feedforward", "paper-feedback"

_Measured = tuple[dict[str, float], dict[str, RunResult]]
"""What one draw of an experiment gives: its figures, and the runs to draw, each by its label."""

# The paper's number, where it gives one, and its words.
REPORTED: dict[tuple[str, str], tuple[float | None, str]] = {
    ("paper-sparse", "violate Lemma 1"): (17, "17"),
    ("paper-sparse", "fail"): (21, "21"),
    ("paper-sparse", "estimate"): (19, "a little under 20"),
    ("paper-dense", "fail"): (48, "48"),
    ("paper-dense", "estimate"): (50, "about 50"),
    ("paper-scale-free", "fail"): (17, "17"),
    ("paper-scale-free", "estimate"): (19, "a little under 20"),
    (FEEDFORWARD, "fail with no control"): (100, "all 100"),
    (FEEDFORWARD, "fail after u1 starts"): (0, "none"),
    (FEEDBACK, "ticks to settle with u1"): (None, "very slow"),
    (FEEDBACK, "ticks to settle with u1 + u2"): (None, "settles"),
}


@dataclass(frozen=True)
class Reproduction:
    """What the paper's experiments gave here."""

    draws: int
    measured: dict[str, dict[str, Floats]]
    """For each experiment and quantity, a value per draw."""
    examples: dict[str, dict[str, RunResult]]
    """The runs of the first draw, seed 0, from which the figures are drawn."""


@dataclass(frozen=True, kw_only=True)
class _NoShortSales(Market):
    """The ideal market with negative demands set to 0, and no limit on supply."""

    steady = True

    def request(self, demand: Floats, state: State) -> Floats:
        return np.maximum(super().request(demand, state), 0)


def reproduce(draws: int, progress: ProgressCallback | None = None) -> Reproduction:
    """Run each experiment with seeds 0 to `draws − 1`. No seed is chosen for its result."""
    experiments = dict.fromkeys(CASCADES, _cascade) | {
        FEEDFORWARD: _feedforward,
        FEEDBACK: _feedback,
    }
    measured: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in experiments}
    scenarios = {name: unwrap(bundled(name)) for name in experiments}
    examples: dict[str, dict[str, RunResult]] = {}
    bar = Progress(progress, checked_integer(draws, "draws", 1))
    with warnings.catch_warnings(action="ignore", category=CascadeWarning):
        for seed in range(draws):
            for name, experiment in experiments.items():
                figures, runs = experiment(scenarios[name].with_overrides({"seed": seed}))
                examples.setdefault(name, runs)
                for quantity, value in figures.items():
                    measured[name][quantity].append(value)
            bar.counted(seed + 1, draws)
    arrays = {
        name: {quantity: np.array(values, float) for quantity, values in quantities.items()}
        for name, quantities in measured.items()
    }
    return Reproduction(draws, arrays, examples)


def settling_time(result: RunResult) -> float:
    """The tick from which all values stay within 1% of their end, relative to where they began."""
    values = result.market_values.to_numpy()
    distance = np.abs(values - values[-1]).max(axis=1)
    return float(np.flatnonzero(distance > 0.01 * distance[0])[-1] + 1)


def _cascade(scenario: Setup) -> _Measured:
    economy, result = scenario.economy, scenario.run()
    cost = float(economy.failure_costs.mean())
    figures = {
        "violate Lemma 1": len(lemma1(economy).violators),
        "fail": len(result.failed),
        "estimate": large_network_estimate(economy).failures,
        "estimate with ξ̄ = β": large_network_estimate(economy, cost).failures,
    }
    return dict(figures), {"run": result}


def _feedforward(scenario: Setup) -> _Measured:
    free, controlled = scenario.with_policy("none").run(), scenario.run()
    start = scenario.spec.regulator.start
    figures = {
        "fail with no control": len(free.failed),
        "fail with u1": len(controlled.failed),
        "fail after u1 starts": sum(tick > start for tick in controlled.first_failure.values()),
        "fail with Theorem 4's u1": len(scenario.with_policy("feedforward").run().failed),
    }
    return dict(figures), {"No control": free, f"With u1 from tick {start}": controlled}


def _feedback(scenario: Setup) -> _Measured:
    long = scenario.with_overrides({"ticks": 1_000})  # so that the end is close to the limit
    slow, fast = long.with_policy("feedforward").run(), long.run()
    clipped = long.build()
    clipped.market.mode = _NoShortSales()
    figures = {
        "ticks to settle with u1": settling_time(slow),
        "ticks to settle with u1 + u2": settling_time(fast),
        "ticks to settle with no negative investment": settling_time(clipped.run(long.ticks)),
    }
    return figures, {"With u1 alone": slow, "With u1 + u2": fast}
