"""A scenario: a checked file and its tables, from which models are built."""

from __future__ import annotations

import copy
import json
import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

import cascade_scenarios

from .. import _limits
from .._errors import CascadeWarning, InputError
from .._math.arrays import Progress
from .._math.economy import Economy
from .._model.events import Event, after_events
from .._model.markets import Market
from .._model.policies import Feedback, Plan, Policy
from .._model.state import State
from .._tables.report import Finding, records
from .._text import count, suggestion
from . import parts, schema
from .economy import build_economy, initial_values
from .files import Files, base_name, read_bytes
from .inputs import Inputs, PricePath, plain_inputs, wanted_columns
from .overrides import overridden
from .parse import read_toml, validate
from .plugins import Plugin, Plugins

if TYPE_CHECKING:
    from .._model.company import Kind
    from .._model.model import CascadeModel
    from .._model.result import RunResult

FILE_NAME = "scenario.toml"
_BUNDLED = Path(cascade_scenarios.__file__).parent


class Scenario:
    """What `load_scenario` returns. It never changes; `with_overrides` makes another."""

    def __init__(self, raw: Mapping[str, Any], name: str, files: Files, plugins: Plugins) -> None:
        self.name = name
        self._raw, self._files, self._plugins = raw, files, plugins
        self._spec = validate(raw, name)
        self._tables: dict[str, Any] = {}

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
        inputs = self._inputs
        with parts.under(self.name):
            return build_economy(self._spec, inputs)

    @cached_property
    def economy_after_events(self) -> Economy:
        """The economy as the events that fall within `ticks` leave it."""
        return after_events(self.economy, self._events, self.ticks, self.seed)

    @property
    def findings(self) -> list[dict[str, Any]]:
        """Every repair made to the tables, and every note on how they were read."""
        return records(self._findings)

    def settings(self) -> dict[str, Any]:
        """Every key that is in force, defaults included, as a scenario file would hold it."""
        settings = self._spec.model_dump(exclude_none=True, exclude={"events"})
        settings["events"] = [event.model_dump(exclude_none=True) for event in self._spec.events]
        pruned: dict[str, Any] = _pruned(settings)
        return pruned

    def with_overrides(self, overrides: Mapping[str, Any]) -> Scenario:
        """The same scenario with dotted keys changed, such as `{"regulator.policy": "bounded"}`."""
        other = Scenario(overridden(self._raw, overrides), self.name, self._files, self._plugins)
        other._tables = self._tables
        return other

    def build(self) -> CascadeModel:
        """A new model at tick 0."""
        from .._model.model import CascadeModel

        spec, economy = self._spec, self.economy
        policy, market, kinds = self._agents()
        events, record = self._events, spec.record.companies
        if isinstance(record, str) and record not in ("auto", "all", "none"):
            record = [record]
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
                record=record,
                record_every=spec.record.every,
            )
        model._warnings += self._cautions
        return model

    def run(self, *, progress: Progress | None = None) -> RunResult:
        """Build the model and run it for `ticks`."""
        return self.build().run(self.ticks, progress=progress)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the scenario and its tables into a new or empty folder. Returns the file's path."""
        from .._tables.staging import staged

        with staged(Path(folder)) as stage:
            self._write(stage)
        return Path(folder) / FILE_NAME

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
        policy, state = self._agents()[0], self._state()
        if type(policy) in (Feedback, Plan):  # their keys must fit the companies
            with parts.under("regulator"):
                policy.demand(state)
        _ = self.economy_after_events, self._cautions

    def _with_policy(self, name: str) -> Scenario:
        """The same under another policy, which has no use for this one's own parameters."""
        if name == self._spec.regulator.policy:
            return self
        return self.with_overrides({"regulator.policy": name, "regulator.parameters": None})

    @cached_property
    def _inputs(self) -> Inputs:
        spec = self._spec
        columns = wanted_columns(spec, parts.text_parameters(spec, self._plugins))
        if not (spec.network.file or spec.companies.file or spec.assets):
            return plain_inputs(spec)
        from .reading import read_inputs

        inputs: Inputs = self._once(
            self._reading_keys(columns), lambda: read_inputs(spec, self._files, *columns)
        )
        return inputs

    def _reading_keys(self, columns: Any) -> Any:
        """All that reading the tables depends on."""
        spec = self._spec
        network = spec.network.model_dump(include={*schema.TABLE_KEYS, "companies"})
        integration = None if spec.network.integration is None else spec.network.integration < 1
        companies = spec.companies.model_dump(include={*schema.FileKeys.model_fields, "name"})
        divisor = spec.network.values == "amounts" and spec.companies.equity
        return [
            network,
            integration,
            companies,
            [list(spec.companies.values()), divisor, isinstance(divisor, dict) and spec.seed],
            spec.model_dump(include={"assets", "repairs"}),
            columns,
        ]

    def _once(self, keys: Any, read: Any) -> Any:
        """Read tables once for all the scenarios made from this one, and say what was repaired."""
        key = json.dumps(keys, sort_keys=True)
        if key not in self._tables:
            if len(self._tables) > 16:
                self._tables.pop(next(iter(self._tables)))
            self._tables[key] = result = read()
            for finding in result.findings:
                if finding.level == "repair":
                    warnings.warn("\n".join(finding.lines()), CascadeWarning, stacklevel=2)
        return self._tables[key]

    @cached_property
    def _paths(self) -> dict[int, PricePath]:
        found = {}
        for number, keys in enumerate(self._spec.events):
            if isinstance(keys, schema.PricePath):
                from .reading import read_price_path

                source = self._files.source(keys, f"events.{number}")
                found[number] = self._once(keys.model_dump(), partial(read_price_path, source))
        return found

    @cached_property
    def _events(self) -> list[Event]:
        return parts.build_events(
            self._spec, self._inputs, self.economy, self._plugins, self._paths
        )

    @property
    def _findings(self) -> list[Finding]:
        return [f for source in (self._inputs, *self._paths.values()) for f in source.findings]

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

    def _file_keys(self, settings: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
        """Each table of `settings` that names a file, with the key."""
        holders = [settings.get(name, {}) for name in ("network", "companies", "assets")]
        holders += [event for event in settings.get("events", []) if event["kind"] == "price_path"]
        return [(keys, key) for keys in holders for key in ("file", "prices_file") if key in keys]

    def _contents(self) -> dict[str, bytes]:
        for keys, key in self._file_keys(self.settings()):
            self._files.read(keys[key], key)
        return self._files.contents

    def _bundle(self, comment: str = "") -> dict[str, bytes]:
        """The scenario file and its tables, side by side, with every default spelt out."""
        settings, contents = copy.deepcopy(self.settings()), self._contents()
        names: dict[str, str] = {}
        for keys, key in self._file_keys(settings):
            name = base_name(keys[key])
            while keys[key] not in names and name.casefold() in {
                n.casefold() for n in names.values()
            }:
                name = f"other-{name}"
            keys[key] = f"tables/{names.setdefault(keys[key], name)}"
        bundle = {f"tables/{new}": contents[old] for old, new in names.items()}
        return {FILE_NAME: (comment + tomli_w.dumps(settings)).encode(), **bundle}

    def _write(self, folder: Path, comment: str = "") -> None:
        for name, data in self._bundle(comment).items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(data)


def load_scenario(
    source: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[Plugin] = (),
) -> Scenario:
    """Read and check a scenario. Its tables are read when first needed. It never runs code.

    Args:
        source: A TOML file, a folder with a `scenario.toml`, or the name of a bundled scenario.
        overrides: Dotted keys to change, such as `{"seed": 7, "events.0.factor": 0.8}`.
            `None` removes a key.
        plugins: Your own kinds, policies, markets and events, for the scenario to name: classes,
            modules, modules' names or `.py` files.
    """
    path, name = _locate(source)
    raw = read_toml(read_bytes(path, _limits.SCENARIO_BYTES, "A scenario is named"), name)
    return Scenario(overridden(raw, overrides or {}), name, Files(path.parent), Plugins(plugins))


def bundled_scenarios() -> dict[str, str]:
    """The title of each bundled scenario, by name."""
    return {name: read_toml(path.read_bytes(), name)["title"] for name, path in _bundled().items()}


def bundled(name: str, plugins: Plugins | None = None) -> Scenario:
    """A bundled scenario, whatever files the working folder has."""
    path = bundled_file(name)
    return Scenario(
        read_toml(path.read_bytes(), name), name, Files(path.parent), plugins or Plugins()
    )


def bundled_file(name: str) -> Path:
    known = _bundled()
    if name not in known:
        raise InputError(f"No bundled scenario is named {name!r}. {suggestion(name, known)}")
    return known[name]


def _locate(source: str | PathLike[str]) -> tuple[Path, str]:
    """A scenario's file, and what messages call it. A bundled name wins over a folder's."""
    path, known = Path(source), _bundled()
    if isinstance(source, str) and source in known and not path.is_file():
        if (path / FILE_NAME).is_file():
            message = f"This is the bundled {source}. For the folder of that name, give ./{source}"
            warnings.warn(message, CascadeWarning, stacklevel=3)
        return known[source], source
    if not (path.exists() or path.suffix or path.parent != Path()):
        hint = suggestion(str(source), known)
        raise InputError(f"There is no file and no bundled scenario named {str(source)!r}. {hint}")
    path = path / FILE_NAME if path.is_dir() else path
    return path.absolute(), str(path)


def _bundled() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_BUNDLED.glob(f"*/{FILE_NAME}"))}


def _pruned(value: Any) -> Any:
    """Without empty sections, which say nothing. An empty `totals` does say something."""
    if isinstance(value, list):
        return [_pruned(item) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {key: _pruned(item) for key, item in value.items()}
    return {k: v for k, v in kept.items() if k in ("totals", "support") or v not in ({}, [], "")}
