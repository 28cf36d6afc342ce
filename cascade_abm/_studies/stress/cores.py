"""Follow a large cascade once, though many shocks set it off.

A cascade that leaves company k as badly off as if it were forced to fail contains all of k's own
cascade. If that one is large and finished, it is a *core*. A cascade that is seen to contain a core
is stopped, and `contagion.py` finishes it as a small shock on top of the core's equilibrium.
"""

import numpy as np

from ..._economy.arrays import Ints, Mask
from .pre_shock import Hits, PreShockEquilibrium

_LEAST_FAILURES = 20  # in a core
_LEAST_FRACTION = 1 / 32  # of its component that fails in a core
_COST = 50  # of the equilibrium after a core, in valuations of the whole network


class Cores:
    """The cores among cascades that each force one company: `forced` has one for each cascade."""

    def __init__(self, pre: PreShockEquilibrium, forced: Ints) -> None:
        self._pre, self.forced, self._any = pre, forced, False
        self.of = np.full(len(forced), -1)
        """For each cascade that was stopped, the core that it contains; else −1."""
        self._of_company = np.full(len(pre.equity), -1)
        """For each company, a core that its own cascade is or contains; else −1."""

    def are_large(self, failures: Ints, members: int) -> Mask:
        """Whether cascades with so many failures, among so many companies, repay their cost."""
        worth_a_solve = members**2 > _COST * len(self._of_company)
        return (failures > max(_LEAST_FAILURES, _LEAST_FRACTION * members)) & worth_a_solve

    def add(self, failures: Hits) -> None:
        """Take the failures of one finished cascade. It is a core, unless it contains one."""
        cascade, earlier = failures.cascade[0], self._of_company[self._triggers(failures).company]
        self._of_company[self.forced[cascade]] = earlier[0] if len(earlier) else cascade
        self._any = True

    def match(self, failures: Hits) -> Ints:
        """Take new failures. Returns the cascades that they show to contain a core."""
        if not self._any:
            return failures.cascade[:0]
        hits = self._triggers(failures)
        self.of[hits.cascade] = self._of_company[hits.company]
        self._of_company[self.forced[hits.cascade]] = self.of[hits.cascade]
        return hits.cascade

    def _triggers(self, failures: Hits) -> Hits:
        """Those of these failures that set off a core."""
        known = failures[np.flatnonzero(self._of_company[failures.company] >= 0)]
        return known[self._pre.pays_as_if_forced(known)] if len(known) else known
