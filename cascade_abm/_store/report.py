"""Write the report."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from .._facade import unwrap
from .._present.description import Description
from .._present.report import page, verdict
from .._progress import ProgressCallback
from .._scenario.scenario import Scenario
from .._studies.survey import TIME_LIMIT, survey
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
) -> Path:
    """Write one self-contained HTML page on a scenario, `index.html` in `out`. Returns its path.

    It has the verdict, the path of the cascade, whose failure would hurt most, the cheapest rescue,
    totals by group, how far the answer hangs on thresholds and failure costs, and the assumptions.

    Args:
        scenario: The scenario. It is stored beside the page, with its tables.
        out: A new or empty folder.
        time_limit: The seconds that the MILP may take along the rescue's curve.
        overwrite: Replace earlier results in the folder, and never any other file.
        progress: Called with the parts done and the parts in all.
    """
    write_report(scenario, Path(out), time_limit, overwrite, progress)
    return Path(out) / FILE_NAME


def write_report(
    scenario: Scenario,
    folder: Path,
    time_limit: float,
    overwrite: bool,
    progress: ProgressCallback | None,
) -> Description:
    """Returns what stands at the top of the page."""
    folders.replaceable(folder, overwrite)
    found = survey(scenario, time_limit, progress)
    brief = verdict(found)
    with staged(folder, lambda: folders.replaceable(folder, overwrite)) as stage:
        (stage / FILE_NAME).write_text(page(found), encoding="utf-8")
        folders.write_scenario(stage, unwrap(scenario))
        folders.write_manifest(stage, "report", brief.summary(), {})
    return brief
