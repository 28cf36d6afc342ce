"""An equilibrium, as users read it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._facade import Facade, shown
from .._presented import Presented
from .._text import count
from .arrays import Floats, Mask
from .economy import Economy
from .linear import Convergence
from .solutions import Solution, failures

if TYPE_CHECKING:
    import pandas as pd


class Equilibrium(Facade[Solution], Presented):
    """Equity values and who has failed, in the order of `economy.names`."""

    equity: Floats = shown("equity", "`V`.")
    failed: Mask = shown("failed", "`f`, a mask.")
    failed_names: list[str] = shown("failed_names")
    market_values: Floats = shown("market_values", "`v`.")
    value_lost: float = shown("value_lost", "What outsiders lose against the baseline.")
    lost_by_shareholders: float = shown("lost_by_shareholders", "The fall in all market value.")
    lost_by_creditors: float = shown("lost_by_creditors", "What outside creditors lose.")
    distance_to_failure: Floats = shown(
        "distance_to_failure",
        "The fraction of its value that each company can lose; negative below the threshold.",
    )
    convergence: Convergence = shown(
        "convergence", "The method of the last solve, the iterations of all, and the residual."
    )

    def __init__(self, economy: Economy, solution: Solution) -> None:
        self._economy, self._inner = economy, solution

    def __repr__(self) -> str:
        return f"<Equilibrium: {self.failed.sum():,} of {count(len(self.failed))} failed>"

    @property
    def economy(self) -> Economy:
        return self._economy

    @property
    def losses(self) -> dict[str, float]:
        """The parts that add up to `value_lost`, with the keys of `RunResult.losses`."""
        return self._inner.losses._asdict()

    @property
    def waves(self) -> list[list[str]]:
        """Who fails in each round of the best equilibrium. Forced failures come first."""
        return [self._inner.sheets.companies.pick(wave) for wave in self._inner.waves]

    @property
    def consistent(self) -> bool:
        """Whether exactly those in `failed` are below threshold. An orthant's need not be."""
        return bool(np.array_equal(self.failed, failures(self._inner.sheets, self.equity)))

    def table(self) -> pd.DataFrame:
        """A row per company."""
        import pandas as pd

        waves = np.zeros(len(self.equity), dtype=np.int64)
        for number, wave in enumerate(self._inner.waves, start=1):
            waves[wave] = number
        columns = {
            "failed": self.failed,
            "wave": pd.arrays.IntegerArray(waves, waves == 0),
            "market_value": self.market_values,
            "threshold": self.economy.thresholds,
            "equity": self.equity,
            "equity_threshold": self.economy.equity_thresholds,
            "distance_to_failure": self.distance_to_failure,
        }
        return pd.DataFrame(columns, index=pd.Index(self.economy.names, name="company"))
