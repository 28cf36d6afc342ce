"""Things that can be scheduled to happen in a run."""

from ._model.events import (
    Event,
    PriceChange,
    PriceShock,
    ForcedFailure,
    HoldingChange,
    ThresholdChange,
    CashInjection,
    RegulatorSwitch,
    price_path,
)

__all__ = [
    "Event",
    "PriceChange",
    "PriceShock",
    "ForcedFailure",
    "HoldingChange",
    "ThresholdChange",
    "CashInjection",
    "RegulatorSwitch",
    "price_path",
]
