"""The public surface, as a sorted list. Run this file to add what is new to stored/public.json."""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from pathlib import Path

import typer

import cascade_abm
from cascade_abm._cli import main
from cascade_abm._cli.app import app

STORED = Path(__file__).parent / "stored" / "public.json"
MODULES = ("events", "kinds", "markets", "networks", "plots", "policies", "theory", "valuations")
BUILT_BY_USERS = (
    "Economy",
    "CascadeModel",
    "Company",
    "events.",
    "markets.",
    "policies.",
    "valuations.",
)
BY_NAME = (
    "contributions",
    "failure_probability",
    "failure_probability_without_contagion",
    "groups",
    "first_failure",
    "market_values",
    "support",
    "causes",
    "fallen",
    "distance_to_failure",
    "violators",
    "shares",
    "kinds",
    "equity",
)


def arguments(name, function):
    for position, (key, found) in enumerate(inspect.signature(function).parameters.items()):
        if not key.startswith("_") and key not in ("self", "args", "kwargs"):
            yield (
                f"{name}({key}=)"
                if found.kind is found.KEYWORD_ONLY
                else f"{name}({position}: {key})"
            )


def names():
    for prefix, module in [
        ("", cascade_abm),
        *((f"{m}.", getattr(cascade_abm, m)) for m in MODULES),
    ]:
        for name in module.__all__:
            found, name = getattr(module, name), prefix + name
            yield name
            if not inspect.isclass(found) or name.startswith(BUILT_BY_USERS):
                yield from arguments(name, found)
            for base in getattr(found, "__mro__", ()):
                if base.__module__.startswith("cascade_abm"):
                    fields = (
                        [f.name for f in dataclasses.fields(base)]
                        if dataclasses.is_dataclass(base)
                        else []
                    )
                    for key in (*vars(base), *fields):
                        if not key.startswith("_") and key != "observables":  # Mesa 3.5 adds that
                            yield f"{name}.{key}"
                            if inspect.isroutine(member := getattr(found, key, None)) and callable(
                                member
                            ):
                                yield from arguments(f"{name}.{key}", member)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"cascade-abm {name} {o}" for p in command.params for o in p.opts if o[0] == "-"
        )


def keys(value, path):
    if isinstance(value, list) and value:
        yield from keys(value[0], path)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        if key not in BY_NAME:
            yield from keys(item, f"{path}.{key}")


def json_keys():
    with tempfile.TemporaryDirectory() as folder:
        for line in (
            "run",
            "explain",
            "analyze",
            "stress --reverse",
            "rescue --curve",
            "compare",
            "check",
            "report",
            "sweep --runs=1",
            "risk --draws=2",
            "rescue --confidence=0.5 --draws=2",
        ):
            command = [
                *line.split(),
                "bank-totals" if "--draws" in line else "europe-2011",
                "--json",
                *(["--out", f"{folder}/{line[:5]}"] * ("sweep" in line or "report" in line)),
            ]
            with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
                main(command)
            yield from keys(json.loads(out.getvalue()), f"json {command[0]}")


def surface():
    return {*names(), *flags(), *json_keys()}


if __name__ == "__main__":
    known = json.loads(STORED.read_text()) if STORED.exists() else []
    STORED.write_text(json.dumps(sorted({*known, *surface()}), indent=0) + "\n")
