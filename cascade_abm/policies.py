"""The regulator's policies, and the interface for writing one."""

from ._model.policies import (
    Policy,
    Demand,
    NoPolicy,
    Feedforward,
    Bounded,
    Feedback,
    LeastCost,
    Plan,
)

__all__ = [
    "Policy",
    "Demand",
    "NoPolicy",
    "Feedforward",
    "Bounded",
    "Feedback",
    "LeastCost",
    "Plan",
]
