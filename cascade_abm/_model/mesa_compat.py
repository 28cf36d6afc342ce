"""The few places where we must reach into Mesa, whose versions differ."""

from typing import Any

import mesa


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
