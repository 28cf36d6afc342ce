"""Write the reproduction of the paper: its page, its figures and its draws."""

from pathlib import Path

from .._present import paper_page
from .._studies.reproduce import Reproduction
from .._tables.staging import staged
from . import folders


def write_paper(reproduction: Reproduction, folder: Path, overwrite: bool) -> Path:
    """Write the folder, whole or not at all. Returns the page's path."""
    described = paper_page.describe(reproduction)
    with staged(folder, lambda: folders.replaceable(folder, overwrite)) as stage:
        (stage / "index.html").write_text(paper_page.page(reproduction, stage), encoding="utf-8")
        tables = folders.write_tables(stage, described.stored(), "csv")
        folders.write_manifest(stage, described.command, described.summary(), tables)
    return folder / "index.html"
