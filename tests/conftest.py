import json
import os
from dataclasses import dataclass
from fnmatch import fnmatch

import pytest

os.environ["MPLBACKEND"] = "Agg"

# Files and tests that `make quick` leaves out, as patterns of their ids below tests/.
SLOW = [
    "viz/test_browser.py::*",
    "viz/test_reading.py::*",
    "present/test_notebook.py::test_the_example_notebook_runs_*",
    "present/test_report.py::test_in_a_browser_*",
    "studies/test_paper.py::test_the_papers_experiments_as_distributions",
    "studies/test_sweep.py::test_a_dask_cluster_that_loses_a_worker",
    "studies/test_sweep.py::test_the_same_command_carries_on_after_*",
    "studies/test_sweep_engines.py::test_a_late_worker_is_checked_too*",
    "studies/test_sweep_engines.py::test_a_parallel_sweep_exits_*",
    "tables/test_formats.py::test_a_small_ods_that_stands_for_a_vast_sheet",
    "tables/test_fuzz.py::*",
    "test_docs.py::test_examples*",
]


def pytest_itemcollected(item):
    if any(fnmatch(item.nodeid, f"tests/{pattern}") for pattern in SLOW):
        item.add_marker(pytest.mark.slow)


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in an empty folder."""
    from cascade_abm._cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Finished(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def load(tmp_path):
    """Write tables and load a scenario that reads them. Keys use __ for the dot."""
    from cascade_abm import load_scenario

    def write(holdings=None, companies=None, files=None, **keys):
        settings = {"companies.threshold_ratio": 0.9, "companies.failure_cost": 1}
        settings["companies.assets"] = 100 if companies is None else "assets"
        files = dict(files or {})
        for section, data in (("network", holdings), ("companies", companies)):
            if data is not None:
                settings[f"{section}.file"] = f"{section}.csv"
                files[f"{section}.csv"] = data
        for name, data in files.items():
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        (tmp_path / "scenario.toml").write_text("format = 1\n")
        base = {key.replace("__", "."): value for key, value in keys.items()}
        rivals = {"equity": "assets", "market_value": "assets", "threshold": "threshold_ratio"}
        for key, rival in rivals.items():
            if f"companies.{key}" in base:
                settings.pop(f"companies.{rival}")
        return load_scenario(tmp_path, settings | base)

    return write
