"""A finished sweep: its runs, and their summary for each combination."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._economy.arrays import Floats
from ..._model.harm import harm
from ..._presented import Presented
from ..._text import count, listing
from ..compare import MEASURES, UNSETTLED
from .design import Design
from .worker import Outcome

if TYPE_CHECKING:
    import pandas as pd

COUNTS = ("failed", "ever_failed")


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Presented):
    """What `sweep` returns."""

    keys: tuple[str, ...]
    """The varied keys."""
    runs: pd.DataFrame
    """A row per run."""
    combinations: pd.DataFrame
    """A row per combination, summarising the runs that did not raise."""
    failure_probability: pd.DataFrame
    """A row per combination and company: the fraction of runs that it ends failed."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<SweepResult: {count(len(self.runs), 'run')}, {count(self.errors, 'error')}>"

    @property
    def errors(self) -> int:
        """How many runs raised. `runs` has each message."""
        return int(self.runs["error"].notna().sum())

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm sweep --json` prints."""
        return {
            "runs": len(self.runs),
            "errors": self.errors,
            "keys": list(self.keys),
            "combinations": self.combinations.to_dict("records"),
            "warnings": list(self.warnings),
        }


def label(value: Any) -> Any:
    """A varied value as it stands in a table, and as `--set` would take it."""
    if value is None:
        return "none"
    return json.dumps(value) if isinstance(value, list | dict | bool) else value


def identity(design: Design, run: int) -> dict[str, Any]:
    combination, draw = divmod(run, design.runs)
    varied = {key: label(value) for key, value in design.combinations[combination].items()}
    return {"run": run, "draw": draw, "seed": design.seed(draw), **varied}


def gather(design: Design, outcomes: Iterable[Outcome], notes: Iterable[str]) -> SweepResult:
    import pandas as pd

    total, runs = design.total, design.runs
    names = [design.scenario_of(run).inputs.names for run in range(0, total, runs)]
    falls = [np.zeros(len(companies)) for companies in names]
    numbers: dict[str, Floats] = {name: np.full(total, np.nan) for name in (*COUNTS, *MEASURES)}
    texts = {name: np.full(total, None) for name in ("status", "warning", "error")}
    for run, row, failed in outcomes:
        for name, value in row.items():
            if name not in texts and name not in numbers:
                numbers[name] = np.full(total, np.nan)
            (texts if name in texts else numbers)[name][run] = value
        if failed:
            tally = falls[run // runs]
            tally += np.unpackbits(np.frombuffer(failed, np.uint8), count=len(tally))
    if kinds := [
        name for name in numbers if name.startswith("failed_") and name != "failed_Company"
    ]:
        for name in kinds:  # a draw may have nobody of some kind
            numbers[name] = np.nan_to_num(numbers[name]) + 0 * numbers["failed"]
        numbers.pop("failed_Company", None)
        numbers["failed_Company"] = numbers["failed"] - sum(numbers[name] for name in kinds)
    varied = pd.DataFrame(
        {key: _column(design, key) for key in design.vary}, index=range(len(names))
    )
    seeds = np.array([design.seed(draw) for draw in range(runs)])
    draws = np.arange(total) % runs
    table = pd.DataFrame({"run": np.arange(total), "draw": draws, "seed": seeds[draws]})
    table = pd.concat([table, _repeated(varied, runs), pd.DataFrame(numbers | texts)], axis=1)
    table = table.astype({name: "Int64" for name in numbers if name not in MEASURES})
    statistics = [
        _statistics(
            {name: values[k * runs : (k + 1) * runs] for name, values in numbers.items()},
            len(companies),
            design,
        )
        for k, companies in enumerate(names)
    ]
    probability = _repeated(varied, [len(companies) for companies in names]).assign(
        company=[name for companies in names for name in companies],
        probability=np.concatenate(
            [f / (s["runs"] or np.nan) for f, s in zip(falls, statistics, strict=True)]
        ),
    )
    if len(warned := table["warning"].dropna()):
        notes = [*notes, f"{count(len(warned), 'run')} gave a warning, such as: {warned.iloc[0]}"]
    summary = pd.concat([varied, pd.DataFrame(statistics)], axis=1)
    for status in UNSETTLED:
        summary[status] = (texts["status"] == status).reshape(-1, runs).sum(axis=1)
    notes = [*_unfinished(table), *_harmful(design, summary), *notes]
    return SweepResult(tuple(design.vary), table, summary, probability, tuple(notes))


def _unfinished(runs: pd.DataFrame) -> Iterator[str]:
    for status, what in UNSETTLED.items():
        if number := int((runs["status"] == status).sum()):
            yield f"{number:,} of {count(len(runs), 'run')} {'is' if number == 1 else 'are'} {what}"
    if number := int((runs["status"].isna() & runs["error"].isna()).sum()):
        yield (
            f"An earlier release stored {count(number, 'run')} with no status, so their cascades "
            "may be unfinished. Sweep into a new folder to see."
        )


def _harmful(design: Design, summary: pd.DataFrame) -> Iterator[str]:
    """Each policy that, in some combination, does worse on average than its twin with none."""
    key, combinations = "regulator.policy", design.combinations
    if "none" not in design.vary.get(key, ()):
        return
    means = list(zip(summary["failed_mean"], summary["value_lost_mean"], strict=True))
    position = {repr(combination): k for k, combination in enumerate(combinations)}
    scale, told = design.scenario_of(0).sheets.baseline_total, set()
    for mean, combination in zip(means, combinations, strict=True):
        alone, policy = means[position[repr(combination | {key: "none"})]], combination[key]
        known = not np.isnan([mean, alone]).any()
        if known and policy not in told and (message := harm(policy, mean, alone, scale)):
            told.add(policy)
            where = [f"{k} = {label(value)}" for k, value in combination.items() if k != key]
            yield f"{message} These are means{' with ' * bool(where)}{listing(where)}."


def _column(design: Design, key: str) -> list[Any]:
    values = [label(combination[key]) for combination in design.combinations]
    return [str(v) for v in values] if any(isinstance(v, str) for v in values) else values


def _repeated(table: pd.DataFrame, times: Any) -> pd.DataFrame:
    return table.loc[table.index.repeat(times)].reset_index(drop=True)


def _statistics(numbers: dict[str, Floats], companies: int, design: Design) -> dict[str, Any]:
    from scipy.special import stdtrit

    good = ~np.isnan(numbers["failed"])
    size, settings = int(good.sum()), design.scenario.spec.sweep
    kept = {name: values[good] if size else np.array([np.nan]) for name, values in numbers.items()}
    row: dict[str, Any] = {"runs": size, "errors": len(good) - size}
    for name in ("failed", "value_lost"):
        values = kept[name]
        mean = values.mean()
        half = stdtrit(size - 1, 0.975) * values.std(ddof=1) / size**0.5 if size > 1 else np.nan
        row |= {f"{name}_mean": mean, f"{name}_ci_low": mean - half, f"{name}_ci_high": mean + half}
        row |= {f"{name}_q{q:02}": np.quantile(values, q / 100) for q in (5, 50, 95)}
    large = kept["failed"] >= settings.large_cascade * companies - 1e-9
    row["large_cascade"] = large.mean() if size else np.nan
    worst = np.sort(kept["value_lost"])[-max(math.ceil(settings.tail * size - 1e-9), 1) :]
    row["expected_shortfall"] = worst.mean()
    others = [name for name in kept if name not in ("failed", "value_lost")]
    return row | {f"{name}_mean": kept[name].mean() for name in others}
