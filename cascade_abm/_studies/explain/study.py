"""`explain`, and its result."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from math import isnan
from typing import TYPE_CHECKING, Any

from ..._economy.caveats import Caveat
from ..._errors import CascadeWarning, InputError
from ..._facade import unwrap
from ..._model.log import subject as at_start
from ..._model.recorder import Frame
from ..._model.result import RunResult
from ..._presented import Presented
from ..._scenario.scenario import Scenario
from ..._text import count
from .tracing import Step, Tracer

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 50_000_000
_DIFFUSE = 0.25  # below this part of a company's losses on others, no one source is to blame
_COLUMNS = {
    "step": "int64",
    "parent": "Int64",
    "tick": "int64",
    "company": "object",
    "failed": "bool",
    "cause": "object",
    "source": "object",
    "loss": "float64",
    "cushion": "float64",
    "from_own_assets": "float64",
    "from_holding": "float64",
    "from_loan": "float64",
    "toppled": "int64",
}


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Presented):
    """What `explain` returns."""

    run: RunResult
    company: str | None
    """The one that was asked about."""
    causes: dict[str, str | None]
    """For each company that failed, the company that cost it most at its first failure. It is None
    where its own assets did, or where the failure was forced or there from the start."""
    steps: pd.DataFrame
    """The tree, each `step` after its `parent`; for one company, its chain from the first shock.
    A step is a first failure or, where `failed` is false, a company that passed a loss on."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Explanation: {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in a sentence or two."""
        return self._of_all() if self.company is None else self._of_one(at_start(self.company))

    def summary(self) -> dict[str, Any]:
        """What `cascade-abm explain --json` prints."""
        steps = self.steps.astype(object).where(self.steps.notna(), None)
        return {
            "verdict": self.verdict,
            "company": self.company,
            "causes": self.causes,
            "steps": steps.to_dict("records"),
            "warnings": list(self.warnings),
        }

    def _of_all(self) -> str:
        size, steps = count(len(self.run.economy.names)), self.steps
        so_far = " so far" * (self.run.status == "moving")
        if not self.causes:
            return f"None of {size} fails{so_far}, so there is no path to show."
        failed, toppled = len(self.causes), int((steps["failed"] & steps["source"].notna()).sum())
        how_many = f"{failed:,} of {size} {'fails' if failed == 1 else 'fail'}{so_far}"
        if not toppled:
            return f"{how_many}, and none topples another."
        through = steps["from_holding"] + steps["from_loan"]
        part = (through / (steps["loss"] - steps["from_own_assets"]))[through > 0]
        if part.abs().median() < _DIFFUSE:
            return (
                f"{how_many}, {toppled:,} of them toppled by others. Most of those lose on many "
                "companies at once, so no one failure is the cause."
            )
        first = steps.loc[steps["toppled"].idxmax()]
        name, fell = first["company"], bool(first["failed"])
        start = f"fails at tick {first['tick']:,}" if fell else "takes a loss"
        effect = f"{start}, and that brings down {first['toppled']:,}{' more' * fell}"
        if steps["parent"].isna().sum() == 1:
            return f"{how_many}. {at_start(name)} {effect}."
        return (
            f"{how_many}, {toppled:,} of them toppled by others. In the largest cascade, "
            f"{'company ' * name.isdigit()}{name} {effect}."
        )

    def _of_one(self, who: str) -> str:
        if self.company not in self.causes:
            so_far = f" by tick {self.run.tick:,}" * (self.run.status == "moving")
            outcome = f"{who} does not fail{so_far}"
            if self.steps.empty:
                return f"{outcome}, and ends with no loss."
        else:
            outcome = f"{who} fails at tick {self.steps['tick'].iloc[-1]:,}"
        names = list(self.steps["company"])
        if len(names) == 1:
            return f"{outcome}, and no other company is the cause of its loss."
        if len(names) > 7:
            names[3:-3] = [f"{len(names) - 6:,} more"]
        return f"{outcome}. The path of its loss: {' → '.join(names)}."


def explain(subject: Scenario | RunResult, *, company: str | None = None) -> Explanation:
    """The cascade as a tree: who toppled whom, when, through which holding or loan, for how much.

    A failure hangs under the company that cost it most, unless its own assets cost it more and
    were enough by themselves. A company that passed a loss on without having failed is followed
    back in the same way, to the first shock.

    Args:
        subject: A scenario, which is run, or a finished run.
        company: Only the chain that leads to this one.
    """
    if not isinstance(subject, Scenario | RunResult):
        raise InputError(f"This is a {type(subject).__name__}. Give a Scenario or a RunResult.")
    sheets = unwrap(subject.economy)
    position = None if company is None else sheets.companies.index(company)
    run = subject.run() if isinstance(subject, Scenario) else subject
    tracer = Tracer(run, _Frames(run, subject))
    toppled = _toppled(_in_order(tracer.roots()))
    order = _in_order(tracer.roots(), toppled) if position is None else _chain(tracer, position)
    causes = {
        sheets.names[step.company]: sheets.names[step.source] if _cost_most(step) else None
        for step in tracer.failures.values()
    }
    notes = _unrecorded(order)
    name = None if position is None else sheets.names[position]
    return Explanation(
        run, name, causes, _table(order, toppled, sheets.names), run.warnings + notes
    )


class _Frames:
    """The run's own record if that will do, or else that of the same run made again."""

    def __init__(self, result: RunResult, subject: Scenario | RunResult) -> None:
        self.result, self.subject = result, subject
        self.frames = result._frames if result._recorded is None else {}

    def __call__(self, tick: int) -> Mapping[int, Frame]:
        last = max(tick, int(self.result._failure_ticks.max()))
        fits = last * len(self.result._failure_ticks) <= _MOST_VALUES
        known = tick in self.frames and min(tick + 1, last) in self.frames
        if not known and fits and isinstance(self.subject, Scenario):
            whole = self.subject.with_overrides({"record.companies": "all", "record.every": 1})
            with warnings.catch_warnings(action="ignore", category=CascadeWarning):
                self.frames = whole.build().run(last)._frames
        return self.frames


def _cost_most(step: Step) -> bool:
    return step.source >= 0 and step.from_holding + step.from_loan > step.from_own_assets


def _in_order(roots: list[Step], toppled: Mapping[Step, int] | None = None) -> list[Step]:
    """Depth first, the largest cascade first. With a stack, as a chain may be very long."""

    def last_first(steps: list[Step]) -> list[Step]:
        if toppled is None:
            return list(steps)
        return sorted(
            steps, key=lambda s: (toppled[s], -s.tick, 0 if isnan(s.loss) else s.loss, -s.company)
        )

    order, stack = [], last_first(roots)
    while stack:
        order.append(step := stack.pop())
        stack += last_first(step.children)
    return order


def _toppled(order: list[Step]) -> dict[Step, int]:
    """How many failures hang under each step."""
    toppled = dict.fromkeys(order, 0)
    for step in reversed(order):
        if step.parent is not None:
            toppled[step.parent] += toppled[step] + step.failed
    return toppled


def _chain(tracer: Tracer, company: int) -> list[Step]:
    result = tracer.result
    baseline = result._sheets.baseline_equity[company]
    if company in tracer.failures:
        chain = [tracer.failures[company]]
    elif baseline - result._final.equity[company] > 1e-9 * abs(baseline):
        chain = [tracer.survivor(company)]
    else:
        return []
    while chain[-1].parent is not None:
        chain.append(chain[-1].parent)
    return chain[::-1]


def _unrecorded(steps: list[Step]) -> tuple[str, ...]:
    if not (lost := sum(step.cause == "not recorded" for step in steps)):
        return ()
    note = (
        f"The path stops short at {count(lost)} that passed a loss on without failing. To follow "
        f"it further, every company must be recorded at every tick, in at most {_MOST_VALUES:,} "
        "values."
    )
    warnings.warn(note, CascadeWarning, stacklevel=3)
    return (Caveat(note).about("not recorded"),)


def _table(order: list[Step], toppled: Mapping[Step, int], names: tuple[str, ...]) -> pd.DataFrame:
    import pandas as pd

    numbers = {step: number for number, step in enumerate(order)}
    rows = [
        (
            numbers[step],
            None if step.parent is None else numbers[step.parent],
            step.tick,
            names[step.company],
            step.failed,
            step.cause,
            names[step.source] if step.source >= 0 else None,
            step.loss,
            step.cushion,
            step.from_own_assets,
            step.from_holding,
            step.from_loan,
            toppled.get(step, 0),
        )
        for step in order
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS), dtype=object).astype(_COLUMNS)
