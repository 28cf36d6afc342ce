"""What events do to an economy, with no tick between them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._economy.arrays import Floats
from .._economy.economy import Economy
from .._face import faced
from .engine import Engine, Witness
from .events import Event
from .regulation import Regulation
from .world import World


class Aftermath(NamedTuple):
    economy: Economy
    gains: bool
    """Whether any event was a gain to someone."""
    sets_equity: bool
    """Whether any event assigned equity, on which no equilibrium depends."""
    warnings: list[str]


def after_events(
    economy: Economy, events: Iterable[Event], ticks: int, seed: int, witness: Witness | None = None
) -> Aftermath:
    """Apply the events of ticks 0 to `ticks − 1`."""
    world, gains = World(economy, seed=seed), False
    engine = Engine(world, Regulation(world), witness or Witness())
    for event in events:
        world.schedule(event)

    def standing() -> Floats:
        income = world.own_assets + world.holdings_value
        burdens = world.equity_thresholds, world.failure_costs, np.sign(world.forcings)
        return np.concatenate([income, *(-burden for burden in burdens)])

    while (tick := world.agenda.next_tick) is not None and tick < ticks:
        world.tick, before = tick, standing()
        engine.fire_events()
        gains = gains or bool((standing() > before).any())
    after = faced(Economy, world.as_books()) if world.version else economy
    notes = [message for _, message in world.warnings.values()]
    return Aftermath(after, gains, world.equity is not world.first_equity, notes)
