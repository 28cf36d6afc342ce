"""The paper's lemmas, theorems and estimate, as functions of an economy."""

from ._math.theorems import (
    Check,
    Orthant,
    orthant,
    lemma1,
    lemma2,
    theorem1,
    theorem2,
    theorem3,
    Gain,
    feedback_gain,
)
from ._math.estimate import Estimate, large_network_estimate, binomial_tail
from ._math.equilibria import orthant_equilibrium
from ._math.spectrum import spectral_radius

__all__ = [
    "Check",
    "Orthant",
    "orthant",
    "lemma1",
    "lemma2",
    "theorem1",
    "theorem2",
    "theorem3",
    "Gain",
    "feedback_gain",
    "Estimate",
    "large_network_estimate",
    "binomial_tail",
    "orthant_equilibrium",
    "spectral_radius",
]
