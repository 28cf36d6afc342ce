"""Figures. Each function draws on the Matplotlib axes that it is given, or on new ones."""

from ._plots.runs import trajectories, failures, control_effort
from ._plots.network import network, network_at_ticks
from ._plots.studies import estimate, stress_ranking, rescue_curve

__all__ = [
    "trajectories",
    "failures",
    "control_effort",
    "network",
    "network_at_ticks",
    "estimate",
    "stress_ranking",
    "rescue_curve",
]
