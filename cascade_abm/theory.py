"""The paper's lemmas, theorems and estimate, as functions of an economy."""

from ._paper.estimate import Estimate, binomial_tail, large_network_estimate
from ._paper.spectrum import spectral_radius
from ._paper.theorems import (
    Check,
    Gain,
    Orthant,
    feedback_gain,
    lemma1,
    lemma2,
    orthant,
    orthant_equilibrium,
    theorem1,
    theorem2,
    theorem3,
)

__all__ = [
    "Check",
    "Estimate",
    "Gain",
    "Orthant",
    "binomial_tail",
    "feedback_gain",
    "large_network_estimate",
    "lemma1",
    "lemma2",
    "orthant",
    "orthant_equilibrium",
    "spectral_radius",
    "theorem1",
    "theorem2",
    "theorem3",
]
