"""A scenario: a checked file and its tables, from which models are built."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._economy.arrays import Progress
from .._economy.economy import Economy
from .._errors import CascadeWarning
from .._model.events import Event, after_events
from .._model.markets import Allocate, Market
from .._model.policies import Feedback, Plan, Policy
from .._model.recorder import Recorder
from .._model.state import State
from .._paper.allocation import require_fit_for_highs
from .._tables.report import Finding, records, warnings_of
from .._text import count
from . import bundle, parts, schema
from .economy import build_economy, initial_values
from .files import Files
from .inputs import Inputs, plain_inputs, reading_keys, wanted_columns
from .overrides import overridden
from .parse import validate
from .plugins import Plugins

if TYPE_CHECKING:
    from .._model.company import Kind
    from .._model.model import CascadeModel
    from .._model.result import RunResult
    from .._tables.price_path import PricePath


class Scenario:
    """What `load_scenario` returns. It never changes; `with_overrides` makes another."""

    def __init__(self, raw: Mapping[str, Any], name: str, files: Files, plugins: Plugins) -> None:
        self.name = name
        self._raw, self._files, self._plugins = raw, files, plugins
        self._spec = validate(raw, name)
        self._tables: dict[str, Any] = {}
        self._same_economy: Scenario | None = None

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        files = Files(None, self._contents())
        return Scenario, (self._raw, self.name, files, self._plugins)

    @property
    def title(self) -> str:
        return self._spec.title or self.name

    @property
    def ticks(self) -> int:
        return self._spec.ticks

    @property
    def seed(self) -> int:
        return self._spec.seed

    @cached_property
    def economy(self) -> Economy:
        """The economy at the baseline, before any event."""
        if self._same_economy is not None:
            return self._same_economy.economy
        inputs = self._inputs
        with parts.under(self.name):
            return build_economy(self._spec, inputs)

    @property
    def economy_after_events(self) -> Economy:
        """The economy as the events that fall within `ticks` leave it."""
        return self._aftermath[0]

    @property
    def findings(self) -> list[dict[str, Any]]:
        """Every repair made to the tables, and every note on how they were read."""
        return records(self._findings)

    def settings(self) -> dict[str, Any]:
        """Every key that is in force, defaults included, as a scenario file would hold it."""
        return bundle.settings_of(self._spec)

    def with_overrides(self, overrides: Mapping[str, Any]) -> Scenario:
        """The same scenario with dotted keys changed, such as `{"regulator.policy": "bounded"}`."""
        other = Scenario(overridden(self._raw, overrides), self.name, self._files, self._plugins)
        other._tables = self._tables
        if all(key.partition(".")[0] in ("regulator", "market", "record") for key in overrides):
            other._same_economy = self._same_economy or self
        return other

    def build(self) -> CascadeModel:
        """A new model at tick 0."""
        from .._model.model import CascadeModel

        spec, economy = self._spec, self.economy
        policy, market, kinds = self._agents()
        events = self._events
        with parts.under(self.name):
            model = CascadeModel(
                economy,
                initial_values(spec, self._inputs, economy),
                spec.dt,
                spec.seed,
                permanent_failure=spec.permanent_failure,
                policy=policy,
                start=spec.regulator.start,
                budget=spec.regulator.budget,
                market=market,
                events=events,
                company_types=kinds,
                record=self._recorded,
                record_every=spec.record.every,
            )
        model._warnings += self._cautions
        return model

    def run(self, *, progress: Progress | None = None) -> RunResult:
        """Build the model and run it for `ticks`.

        If the regulator took any assets away, the run is set against one with no regulator, and
        warns if it ends worse.
        """
        result = self.build().run(self.ticks, progress=progress)
        if not result.peak_taken:
            return result
        with warnings.catch_warnings(action="ignore", category=CascadeWarning):
            twin = self._with_policy("none").with_overrides({"record.companies": "none"})
            alone = twin.build().run(self.ticks, progress=progress)
        result = replace(result, _unregulated=alone._totals[-1])
        if (message := result._harm(alone)) is None:
            return result
        warnings.warn(message, CascadeWarning, stacklevel=2)
        return replace(result, warnings=(*result.warnings, message))

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the scenario and its tables into a new or empty folder. Returns the file's path."""
        from .._tables.staging import staged

        with staged(Path(folder)) as stage:
            self._write(stage)
        return Path(folder) / bundle.FILE_NAME

    def _agents(self) -> tuple[Policy, Market, dict[str, Kind]]:
        policy = parts.build_policy(self._spec.regulator, self._plugins)
        market = parts.build_market(self._spec.market, policy, self._plugins)
        return (
            policy,
            market,
            parts.build_kinds(self._spec, self._inputs, self.economy, self._plugins),
        )

    def _state(self) -> State:
        """The state at tick 0 with the events queued, for work that needs no agents."""
        spec, economy, events = self._spec, self.economy, self._events
        with parts.under(self.name):
            values = initial_values(spec, self._inputs, economy)
            state = State(economy, values, spec.dt, spec.permanent_failure, spec.seed)
        for event in events:
            state.schedule(event)
        return state

    def _check(self) -> None:
        """Raise whatever can be found without running."""
        (policy, market, _), state = self._agents(), self._state()
        spec, economy = self._spec, self.economy
        with parts.under("record"):
            Recorder(economy._companies, self._recorded, spec.record.every).expect(spec.ticks)
        if policy.name != "none" and isinstance(market, Allocate) and market.solver == "highs":
            with parts.under("market"):
                require_fit_for_highs(len(economy.names), len(economy.asset_names))
        if type(policy) in (Feedback, Plan):  # their keys must fit the companies
            with parts.under("regulator"):
                policy.demand(state)
        _ = self.economy_after_events, self._cautions

    @property
    def _recorded(self) -> Any:
        record = self._spec.record.companies
        one_name = isinstance(record, str) and record not in ("auto", "all", "none")
        return [record] if one_name else record

    def _with_policy(self, name: str) -> Scenario:
        """The same under another policy, which has no use for this one's own parameters."""
        if name == self._spec.regulator.policy:
            return self
        return self.with_overrides({"regulator.policy": name, "regulator.parameters": None})

    @cached_property
    def _inputs(self) -> Inputs:
        spec = self._spec
        columns = wanted_columns(spec, parts.text_parameters(spec, self._plugins))
        if not spec.has_tables:
            return plain_inputs(spec)
        from .reading import read_inputs

        inputs: Inputs = self._once(
            reading_keys(spec, columns), lambda: read_inputs(spec, self._files, *columns)
        )
        return inputs

    def _once(self, keys: Any, read: Any) -> Any:
        """Read tables once for all the scenarios made from this one, and say what was repaired."""
        key = json.dumps(keys, sort_keys=True)
        if key not in self._tables:
            if len(self._tables) > 16:
                self._tables.pop(next(iter(self._tables)))
            self._tables[key] = result = read()
            for text in warnings_of(result.findings):
                warnings.warn(text, CascadeWarning, stacklevel=2)
        return self._tables[key]

    @cached_property
    def _paths(self) -> dict[int, PricePath]:
        found = {}
        for number, keys in enumerate(self._spec.events):
            if isinstance(keys, schema.PricePath):
                from .._tables.price_path import read_price_path

                source = self._files.source(keys, f"events.{number}")
                assets, prices = self.economy.asset_names, self.economy.prices
                read = partial(read_price_path, source, keys.relative, assets, prices)
                found[number] = self._once([keys.model_dump(), hash(tuple(assets))], read)
        return found

    @cached_property
    def _aftermath(self) -> tuple[Economy, bool, list[str]]:
        return after_events(self.economy, self._events, self.ticks, self.seed)

    @cached_property
    def _events(self) -> list[Event]:
        return parts.build_events(
            self._spec, self._inputs, self.economy, self._plugins, self._paths
        )

    @property
    def _findings(self) -> list[Finding]:
        return [
            *self._inputs.findings,
            *(f for path in self._paths.values() for f in path.findings),
        ]

    @cached_property
    def _cautions(self) -> list[str]:
        """What is allowed but is probably not meant. Each is warned of once."""
        spec, cautions = self._spec, []
        if late := [event for event in self._events if event.tick >= spec.ticks]:
            cautions.append(
                f"The run ends at tick {spec.ticks}, before {count(len(late), 'event')} can fire "
                f"(the first at tick {min(event.tick for event in late)}). Raise ticks."
            )
        if spec.regulator.policy != "none" and spec.regulator.start >= spec.ticks:
            cautions.append(f"The run ends at tick {spec.ticks}, before the regulator starts.")
        for caution in cautions:
            warnings.warn(caution, CascadeWarning, stacklevel=2)
        return cautions

    def _contents(self) -> dict[str, bytes]:
        """The bytes of every table that the scenario names."""
        for holder, key in bundle.file_keys(self.settings()):
            self._files.read(holder[key], "The scenario")
        return self._files.contents

    def _bundle(self, comment: str = "") -> dict[str, bytes]:
        return bundle.packed(self.settings(), self._contents(), comment)

    def _write(self, folder: Path, comment: str = "") -> None:
        for name, data in self._bundle(comment).items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(data)
