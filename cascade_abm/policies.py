"""The regulator's policies, and the interface for writing one."""

from ._model.policies import (
    Bounded,
    Demand,
    Feedback,
    Feedforward,
    LeastCost,
    NoPolicy,
    Plan,
    Policy,
)

__all__ = [
    "Bounded",
    "Demand",
    "Feedback",
    "Feedforward",
    "LeastCost",
    "NoPolicy",
    "Plan",
    "Policy",
]
