"""Write the report on a scenario: one HTML page, with the scenario stored beside it."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from .._facade import unwrap
from .._present.description import Description
from .._present.report import compose, page, verdict
from .._progress import ProgressCallback
from .._scenario.scenario import Scenario
from .._studies.report import TIME_LIMIT, run_studies
from .._tables.staging import staged
from . import folders

FILE_NAME = "index.html"


def report(
    scenario: Scenario,
    out: str | PathLike[str],
    *,
    time_limit: float = TIME_LIMIT,
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
    simulate: bool | None = None,
) -> Path:
    """Write one self-contained HTML page on a scenario, `index.html` in `out`.

    Its first printed page stands alone: the shock, who fails, the losses and what stops it. At most
    four more have the path, the cheapest rescue, the sensitivity and whose failure would hurt most.
    An appendix has the warnings and the assumptions.

    Args:
        scenario: The scenario. It is stored beside the page, with its tables.
        out: A new or empty folder.
        time_limit: The seconds that the search may take along the rescue's curve.
        overwrite: Replace earlier results in the folder, and never any other file.
        progress: Called with the percentage done, and 100.
        simulate: Whether its studies answer by runs. By default, if the scenario has kinds, changes
            a loan during the run, or has a shock that may pass while failure is permanent.

    Returns:
        The path of the page.

    Raises:
        InputError: If the folder is not free, or the scenario or its tables have a mistake.
    """
    write_report(scenario, Path(out), time_limit, overwrite, progress, simulate)
    return Path(out) / FILE_NAME


def write_report(
    scenario: Scenario,
    folder: Path,
    time_limit: float,
    overwrite: bool,
    progress: ProgressCallback | None,
    simulate: bool | None,
) -> Description:
    """Write the report's folder. Returns the verdict at the top of the page, for the terminal."""
    folders.replaceable(folder, overwrite)
    composed = compose(run_studies(scenario, time_limit, progress, simulate))
    brief = verdict(composed)
    with staged(folder, lambda: folders.replaceable(folder, overwrite)) as stage:
        (stage / FILE_NAME).write_text(page(composed), encoding="utf-8")
        folders.write_scenario(stage, unwrap(scenario))
        folders.write_manifest(stage, "report", brief.summary(), {})
    return brief
