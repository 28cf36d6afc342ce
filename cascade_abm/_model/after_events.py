"""What events do to an economy, with no tick between them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._economy.arrays import Floats
from .._economy.economy import Economy
from .._facade import wrap
from .engine import Engine, Observer
from .events import Event
from .regulation import Regulation
from .simulation import SimulationState


class AfterEvents(NamedTuple):
    economy: Economy
    gains: bool
    """Whether any event was a gain to someone."""
    sets_equity: bool
    """Whether any event assigned equity, on which no equilibrium depends."""
    warnings: list[str]


def after_events(
    economy: Economy,
    events: Iterable[Event],
    ticks: int,
    seed: int,
    observer: Observer | None = None,
) -> AfterEvents:
    """Apply the events of ticks 0 to `ticks − 1`."""
    simulation, gains = SimulationState(economy, seed=seed), False
    engine = Engine(simulation, Regulation(simulation), observer or Observer())
    for event in events:
        simulation.schedule(event)

    def solvency() -> Floats:
        income = simulation.own_assets + simulation.holdings_value
        burdens = (
            simulation.equity_thresholds,
            simulation.failure_costs,
            np.sign(simulation.forcings),
        )
        return np.concatenate([income, *(-burden for burden in burdens)])

    while (tick := simulation.event_queue.next_tick) is not None and tick < ticks:
        simulation.tick, before = tick, solvency()
        engine.fire_events()
        gains = gains or bool((solvency() > before).any())
    after = wrap(Economy, simulation.as_sheets()) if simulation.version else economy
    notes = [message for _, message in simulation.warnings.values()]
    return AfterEvents(after, gains, simulation.equity is not simulation.first_equity, notes)
