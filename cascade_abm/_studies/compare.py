"""Run one scenario under each of several policies, and compare the results."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._docstrings import with_attributes
from .._errors import CascadeWarning, InputError
from .._model import policies as builtin
from .._model.harm import harm_in_run
from .._model.result import RunResult
from .._presented import Presented
from .._progress import Progress, ProgressCallback
from .._scenario.scenario import Scenario, setup_of
from .._text import listing

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("value_lost", "peak_support", "support_integral", "peak_shortfall", "peak_taken")
UNFINISHED = {
    "moving": "still moving at the last tick, so the cascade may be unfinished. Raise ticks.",
    "cycling": "cycling: companies fail and recover in turn, so the count hangs on the last tick.",
}
"""The end of a warning, for each status of a run that has not come to rest."""


@with_attributes
@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Presented):
    """The runs of one scenario under several policies. `compare` returns it."""

    results: dict[str, RunResult]
    """Each policy's run, by the policy's name. A run records totals only, not each company."""
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.results)}>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each policy, indexed by its name. Amounts are in the economy's unit.

        Columns:
            market: The name of the market's mode.
            failed: How many companies are failed at the end.
            ever_failed: How many failed at any tick.
            value_lost: What outside shareholders and creditors have lost at the end, an amount.
            peak_support: The highest level of support outstanding, an amount.
            support_integral: `Σ dt · support`, an amount times the time for which it is given.
            peak_shortfall: The most demand that went unmet in one tick, an amount.
            peak_taken: The most of companies' assets that the regulator had taken, an amount.
            failed_KIND: How many of each kind are failed at the end, if there are kinds.
            status: How the run ended: "settled", "cycling" or "moving".
        """
        import pandas as pd

        rows = [
            {"policy": name, "market": result.market, **measures(result), "status": result.status}
            for name, result in self.results.items()
        ]
        return pd.DataFrame(rows).set_index("policy")

    @property
    def warnings(self) -> tuple[str, ...]:
        """The runs' warnings, then those of policies that stopped, were unfinished or did harm."""
        texts = dict.fromkeys(text for run in self.results.values() for text in run.warnings)
        return (*texts, *self._notes)

    def summary(self) -> dict[str, Any]:
        """The result as plain data, which `cascade-abm compare --json` prints."""
        policies = self.table.reset_index().to_dict("records")
        for row in policies:
            row["losses"] = self.results[row["policy"]].losses
        return {"policies": policies, "warnings": list(self.warnings)}


def compare(
    scenario: Scenario,
    policies: Iterable[str] | None = None,
    *,
    progress: ProgressCallback | None = None,
) -> Comparison:
    """Run a scenario under each policy, with the same network, shocks, start and budget.

    Each policy uses its default market mode, unless the scenario sets one.

    Args:
        scenario: The scenario.
        policies: The policies' names. By default the five standard ones, and the scenario's own
            if it is another.
        progress: Called with the policies done and the policies in all.

    Returns:
        A `Comparison`. A run that is refused on the way is left out, with a warning.

    Raises:
        InputError: If a policy is unknown or does not suit the scenario, or the first run is
            refused.

    Example:
        >>> from cascade_abm import compare, load_scenario
        >>> compare(load_scenario("europe-2011"), ["none", "least-cost"]).table.index.tolist()
        ['none', 'least-cost']
    """
    setup = setup_of(scenario)
    if policies is None:
        policies = [*(policy.name for policy in builtin.STANDARD), setup.spec.regulator.policy]
    names = list(dict.fromkeys([policies] if isinstance(policies, str) else policies))
    variants = {
        name: setup.with_policy(name).with_overrides({"record.companies": "none"}) for name in names
    }
    for variant in variants.values():
        variant.check()
    results, stopped, bar = {}, [], Progress(progress, len(names))
    for done, (name, variant) in enumerate(variants.items(), start=1):
        try:
            with warnings.catch_warnings(action="ignore", category=CascadeWarning):
                results[name] = variant.run()
        except InputError as error:
            if not results:  # the fault is the scenario's, not this policy's
                raise
            stopped.append(f"The run under {name} stopped, and is left out. {error}")
        bar.counted(done, len(names))
    return Comparison(results, (*stopped, *_unfinished(results), *_harmful(scenario, results)))


def _unfinished(results: dict[str, RunResult]) -> Iterator[str]:
    for status, warning in UNFINISHED.items():
        if names := [name for name, result in results.items() if result.status == status]:
            yield f"Under {listing(names)} the run is {warning}"


def _harmful(scenario: Scenario, results: dict[str, RunResult]) -> Iterator[str]:
    """A warning for each policy that ends worse than no regulator."""
    unregulated = results.get("none")
    if unregulated is None and any(result.peak_taken for result in results.values()):
        unregulated = compare(scenario, ["none"]).results["none"]
    for result in results.values():
        if unregulated is not None and (message := harm_in_run(result, unregulated)):
            yield message


def measures(result: RunResult) -> dict[str, Any]:
    """The figures by which runs are compared, here and in sweeps."""
    failed = result._final.failed
    row = {"failed": int(failed.sum()), "ever_failed": int((result._failure_ticks >= 0).sum())}
    row |= {name: getattr(result, name) for name in MEASURES}
    for kind, members in result._members.items():
        row[f"failed_{kind}"] = int(failed[members].sum())
    return row
