"""Every numerical tolerance, from the finest up. Each is a fraction of the sums involved.

They nest: a solver's error is far below the slack that keeps a company on its threshold healthy,
which is far below the margin that a rescue adds, which is far below anything that is shown.
"""

TINY = 1e-300
"""Not a fraction: it only keeps a divisor or a logarithm away from 0."""

SOLVED = 2e-15
"""An equation that holds to this is solved. It is a few units in the last digit."""

LAST_DIGITS = 1e-14
"""What one sum of a few terms can be off by. A change below this is no change."""

THRESHOLD_SLACK = 1e-13
"""Equity this near a threshold, or another kink, is on it. Equal is healthy."""

ROUNDING = 1e-12
"""What a long sum can be off by: shares that add up to within this of 1 add up to 1."""

ACCEPTABLE = 1e-11
"""The most that a linear solve may be off by, where `SOLVED` cannot be reached."""

SAFETY_MARGIN = 1e-10
"""What is added to support, so that rounding cannot undo it."""

EIGENVALUE = 1e-10
"""How close the bounds on a spectral radius must come."""

NOISE = 1e-9
"""A difference below this is no finding: it is not shown, warned of or refused."""

HIGHS = 1e-8
"""How nearly HiGHS must meet its constraints, and close its gap."""

ROUGH = 1e-6
"""Near enough for a search, whose answer is checked exactly; and for a run to be at rest."""

PUBLISHED = 1e-3
"""How far published figures that should agree may differ, as each was rounded by itself."""
