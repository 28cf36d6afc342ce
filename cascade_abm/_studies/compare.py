"""Every policy on the same draw."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._errors import CascadeWarning, InputError
from .._model import policies as builtin
from .._model.harm import harm_in_run
from .._model.result import RunResult
from .._presented import Presented
from .._progress import ProgressCallback
from .._scenario.scenario import Scenario, setup_of
from .._text import listing

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("value_lost", "peak_support", "support_integral", "peak_shortfall", "peak_taken")
UNSETTLED = {
    "moving": "still moving at the last tick, so the cascade may be unfinished. Raise ticks.",
    "cycling": "cycling: companies fail and recover in turn, so the count hangs on the last tick.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Presented):
    """What `compare` returns."""

    results: dict[str, RunResult]
    """Each policy's run, with totals only."""
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(self.results)}>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per policy. With kinds of company, their failures too."""
        import pandas as pd

        rows = [
            {"policy": name, "market": result.market, **measures(result), "status": result.status}
            for name, result in self.results.items()
        ]
        return pd.DataFrame(rows).set_index("policy")

    @property
    def warnings(self) -> tuple[str, ...]:
        texts = dict.fromkeys(text for run in self.results.values() for text in run.warnings)
        return (*texts, *self._notes)

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm compare --json` prints."""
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

    By default: the five standard policies, and the scenario's own if it is another. Each uses its
    default market mode unless the scenario sets one.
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
    results, stopped = {}, []
    for done, (name, variant) in enumerate(variants.items(), start=1):
        try:
            with warnings.catch_warnings(action="ignore", category=CascadeWarning):
                results[name] = variant.run()
        except InputError as error:
            if not results:  # not this policy's fault, then
                raise
            stopped.append(f"The run under {name} stopped, and is left out. {error}")
        if progress is not None:
            progress(done, len(names))
    return Comparison(results, (*stopped, *_unfinished(results), *_harmful(scenario, results)))


def _unfinished(results: dict[str, RunResult]) -> Iterator[str]:
    for status, what in UNSETTLED.items():
        if names := [name for name, result in results.items() if result.status == status]:
            yield f"Under {listing(names)} the run is {what}"


def _harmful(scenario: Scenario, results: dict[str, RunResult]) -> Iterator[str]:
    alone = results.get("none")
    if alone is None and any(result.peak_taken for result in results.values()):
        alone = compare(scenario, ["none"]).results["none"]
    for result in results.values():
        if alone is not None and (message := harm_in_run(result, alone)):
            yield message


def measures(result: RunResult) -> dict[str, Any]:
    """The figures by which runs are compared, here and in sweeps."""
    failed = result._final.failed
    row = {"failed": int(failed.sum()), "ever_failed": int((result._failure_ticks >= 0).sum())}
    row |= {name: getattr(result, name) for name in MEASURES}
    kinds = {
        f"failed_{kind}": int(failed[members].sum()) for kind, members in result._members.items()
    }
    return row | kinds
