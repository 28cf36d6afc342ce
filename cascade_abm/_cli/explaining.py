"""The commands that put a result into a form to read: the path, and the report."""

from typing import Annotated

from typer import Option

from .options import (
    Force,
    Format,
    Json,
    Out,
    PluginFiles,
    Settings,
    Source,
    Tables,
    deliver,
    load,
)


def explain(
    source: Source,
    company: Annotated[
        str | None, Option(metavar="NAME", help="Only the chain that leads to this one.")
    ] = None,
    settings: Settings = None,
    out: Out = None,
    format: Tables = Format.csv,
    force: Force = False,
    plugins: PluginFiles = None,
    as_json: Json = False,
) -> None:
    """Show the path: who toppled whom, when and for how much."""
    from .._present.results.explanation import describe
    from .._studies.explain.study import explain

    scenario = load(source, settings, plugins, out, force)
    deliver(describe(explain(scenario, company=company)), scenario, as_json, out, format, force)
