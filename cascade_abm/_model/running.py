"""Take many ticks: with progress, with Ctrl-C between them, and skipping those that repeat."""

from __future__ import annotations

from .._errors import InputError
from .._progress import ProgressCallback
from . import interrupts
from .engine import Engine
from .history import History
from .skipping import Skipper

_PATIENCE = 1_000  # steps in a row in which a subclass of the model takes no tick


class Runner:
    """As it stands it drives a bare engine. The Mesa model has its own three steps."""

    def __init__(self, engine: Engine[History]) -> None:
        self.engine = engine

    def step(self) -> None:
        self.engine.tick()
        self.engine.observer.raise_warnings()

    def may_skip(self) -> bool:
        """Whether nothing but the state can decide the next ticks, or wants to see them."""
        regulation = self.engine.regulation
        return regulation.policy.steady and regulation.mode.steady

    def skipped(self, ticks: int, period: int) -> None:
        """So many ticks have been skipped, going round with this period."""

    def run(self, ticks: int, progress: ProgressCallback | None) -> None:
        simulation, history = self.engine.simulation, self.engine.observer
        first, end = simulation.tick, simulation.tick + ticks
        history.recorder.expect(end)
        skipper, idle = Skipper(history, end), 0
        with interrupts.held_back() as let_through:
            while (tick := simulation.tick) < end:
                self.step()
                idle = idle + 1 if simulation.tick == tick else 0
                if idle > _PATIENCE:
                    raise InputError("The model's step takes no tick. Call super().step() in it.")
                if not idle and (period := skipper.period()) and self.may_skip():
                    self.skipped(skipper.skip(period), period)
                if progress is not None:
                    progress(simulation.tick - first, end - first)
                let_through()
