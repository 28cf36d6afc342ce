import gc
import json
import os
from dataclasses import dataclass

import pytest

os.environ["MPLBACKEND"] = "Agg"
# There is a worker for each core already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Spare the collector from searching the libraries and the tests again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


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
def no_figures(monkeypatch):
    """Folders and pages are made without figures, which take much of their time."""
    monkeypatch.setattr("cascade_abm._present.figures.style.svg", lambda draw: "")
    monkeypatch.setattr("cascade_abm._store.folders.write_figure", lambda folder, described: None)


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
