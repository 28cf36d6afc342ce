"""The few places where we must reach into Mesa, whose versions differ."""

from collections.abc import Callable
from typing import Any

import mesa


class Model(mesa.Model):  # type: ignore[misc]
    """Mesa's model, with clocks that stay right when a step raises."""

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
        self._keeping_time(super()._wrapped_step, *args, **kwargs)

    def _advance_time(self, until: float) -> None:
        self._keeping_time(super()._advance_time, until)

    def _keeping_time(self, work: Callable[..., None], *args: Any, **kwargs: Any) -> None:
        steps: int = self.steps  # type: ignore[has-type]
        tick, time = self.tick, getattr(self, "time", None)
        try:
            work(*args, **kwargs)
        except BaseException:
            taken = self.tick - tick
            self.steps = steps + taken
            if time is not None:
                self.time = time + taken
            # Mesa 3.5 queues the next step only after a normal return.
            schedule = getattr(self, "_default_schedule", None)
            if schedule and schedule.is_active and schedule._current_event not in self._event_list:
                schedule._schedule_next(self.time + 1)
            raise


def left_out_by(collector: Any, model: Any) -> list[str]:
    """The kinds that `agenttype_reporters` misses: subclasses of a type that has agents itself."""
    present = model.agent_types
    asked = tuple(kind for kind in collector.agenttype_reporters if kind in present)
    return sorted(
        kind.__name__ for kind in present if issubclass(kind, asked) and kind not in asked
    )


def release(model: Any) -> None:
    """Mesa 3.3 counts ids in a class-level dict, which would keep every model alive for ever."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)


def has_own_events(model: Any) -> bool:
    """Whether Mesa's event list (3.5 and later) holds more than the next step."""
    return len(getattr(model, "_event_list", ())) > 1


def skip(model: Any, ticks: int, period: int, tick_column: str) -> None:
    """Move Mesa's clocks on by whole periods, and repeat the last period in the data collector."""
    model.steps += ticks
    if hasattr(model, "_event_list"):
        step = model._event_list.pop_event()
        step.time += ticks
        model._event_list.add_event(step)
    if hasattr(model, "time"):
        model.time += ticks
    collector = model.datacollector
    for name, values in collector.model_vars.items():
        if name == tick_column:
            values.extend(range(values[-1] + 1, values[-1] + 1 + ticks))
        else:
            values.extend(values[-period:] * (ticks // period))
    if times := getattr(collector, "_collection_steps", None):
        times.extend([times[-1] + later for later in range(1, ticks + 1)])
