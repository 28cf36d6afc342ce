import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from cascade_abm import InputError, load_results, load_scenario, save_results
from cascade_abm._store import folders

NASTY = ["=SUM(A1)", "<b>x</b>", "$a$ and $\\b{$", "[red]", "NA", "007", "\x1b[31m삼성"]


def test_run(cli):
    text = cli("run", "europe-2011").out
    assert "6 of 6 companies have failed" in text
    assert "22% on its holding in Greece" in text
    found = cli("run", "europe-2011", "--set", "regulator.policy=least-cost", "--json").json
    assert (found["failed"], found["first_failure"]) == ([], {})
    assert found["peak_support"] == pytest.approx(24.4491, abs=1e-4)
    assert found["support_integral"] > 1000
    assert found["market_values"]["Greece"] == pytest.approx(233.79, abs=0.01)


def test_the_json_of_each_command(cli):
    found = cli("analyze", "europe-2011", "--json").json
    assert found["best"]["waves"][0] == ["Greece"]
    assert (
        found["best"]["failed"] == found["worst"]["failed"] == list(found["worst"]["market_values"])
    )
    assert found["spectral_radius"] == pytest.approx(1 / 3)
    found = cli("stress", "europe-2011", "--reverse", "--json").json
    assert [(s["name"], s["failed"]) for s in found["shocks"][:2]] == [
        ("France", 5),
        ("Germany", 5),
    ]
    assert found["reverse"][-1]["cascade"] is None
    assert len(cli("stress", "europe-2011", "--shock", "assets", "--json").json["shocks"]) == 6
    found = cli("rescue", "europe-2011", "--budget", "1", "--json").json
    assert (list(found["support"]), found["failed"], found["optimal"]) == (
        ["Portugal"],
        ["Greece"],
        True,
    )
    assert [p["failed"] for p in cli("compare", "europe-2011", "--json").json["policies"]] == [
        6,
        0,
        0,
        0,
        0,
    ]
    assert "europe-2011" in [s["name"] for s in cli("scenarios", "--json").json["scenarios"]]


def test_warnings_go_to_standard_error(cli):
    finished = cli(
        "run",
        "paper-dense",
        "--set",
        "regulator.policy=feedforward",
        "--set",
        "regulator.start=60",
        "--json",
    )
    assert finished.err.count("Warning: At tick 60") == 1
    assert len(finished.json["failed"]) == 100


@pytest.mark.parametrize("command", ["analyze", "stress", "rescue"])
def test_static_commands_say_that_they_leave_behaviour_out(cli, command):
    assert "leaves out the behaviour of FireSeller" in cli(command, "fire-sale").err


def test_init_then_check(cli):
    assert cli("init", "mine").code == 0
    assert "France holds 15.7% of Greece" in cli("check", "mine/scenario.toml").out
    assert (
        "France holds 15.7% of Greece"
        not in cli("check", "mine", "--set", "network.rows=holders").out
    )
    assert cli("init", "mine", "--from", "paper-dense").code == 2
    Path("mine/countries.csv").write_text("name,gdp_2008,gdp_2011\nFrance,1,\n")
    finished = cli("check", "mine", "--json")
    assert (finished.code, finished.json["valid"], len(finished.json["problems"])) == (2, False, 6)


@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "europe"],
        ["run", "missing.toml"],
        ["run", "europe-2011", "--set", "dt"],
        ["run", "europe-2011", "--set", "network.file="],
        ["run", "europe-2011", "--set", "companies.threshold_ratio=85%"],
        ["run", "europe-2011", "--set", "dt=fast"],
        ["run", "europe-2011", "--plugin", "absent.py"],
        ["run", "europe-2011", "--plugin", "no_such_module"],
        ["run", "paper-dense", "--set", "network.companies=3000000"],
        ["run", "paper-dense", "--set", "network.share=0.5"],
        ["rescue", "europe-2011", "--budget", "-1"],
        ["rescue", "europe-2011", "--budget", "nan"],
        ["stress", "europe-2011", "--shock", "assets", "--loss", "2"],
        ["sweep", "europe-2011", "--out", "x"],
        ["sweep", "europe-2011", "--runs", "1", "--out", "x", "--vary", "dt=0.5,2"],
        ["init", "x", "--from", "nothing"],
    ],
)
def test_bad_input_exits_2_with_a_message_and_writes_nothing(cli, arguments):
    finished = cli(*arguments)
    assert (finished.code, finished.out) == (2, "")
    assert finished.err.startswith("Error: ")
    assert not list(Path().iterdir())


def test_a_result_folder_repeats_its_run(cli):
    first = cli("run", "paper-sparse", "--set", "seed=9", "--out", "out", "--json").json
    assert cli("run", "out/scenario.toml", "--json").json == first
    stored = load_results("out")
    assert (stored.kind, stored.summary, stored.scenario().seed) == ("run", first, 9)
    assert {"cascade-abm", "mesa", "numpy"} <= set(stored.versions)
    assert set(stored.tables) == {
        "ticks",
        "companies",
        "events",
        "failures",
        "attribution",
        "losses",
        "values",
    }
    assert Path("out/figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_rescue_plan_replays(cli):
    plan = cli("rescue", "europe-2011", "--budget", "1", "--out", "plan", "--json").json
    replay = cli("run", "plan/replay.toml", "--json").json
    assert (replay["failed"], replay["peak_support"]) == (
        plan["failed"],
        pytest.approx(plan["cost"]),
    )


def test_nothing_is_overwritten_unasked(cli):
    cli("run", "europe-2011", "--out", "out")
    Path("out/notes.txt").write_text("mine")
    before = Path("out/results.json").read_bytes()
    assert "--force" in cli("analyze", "europe-2011", "--out", "out").err
    assert Path("out/results.json").read_bytes() == before
    assert cli("analyze", "europe-2011", "--out", "out", "--force").code == 0
    assert Path("out/notes.txt").read_text() == "mine"
    assert not Path("out/ticks.csv").exists()
    cli("init", "mine")
    assert cli("run", "mine", "--out", "mine", "--force").code == 2


def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(folders, "write_manifest", full)
    with pytest.raises(OSError, match="No space"):
        save_results(load_scenario("europe-2011").run(), tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_a_folder_from_a_later_release_is_refused(cli):
    cli("analyze", "europe-2011", "--out", "out")
    manifest = json.loads(Path("out/results.json").read_text())
    Path("out/results.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        load_results("out")


@pytest.fixture
def nasty(load, tmp_path):
    rows = "".join(f"{a},{b},0.3\n" for a, b in zip(NASTY, NASTY[1:] + NASTY[:1], strict=True))
    events = [{"kind": "price", "factor": 0.5}]
    return load(
        f"holder,held,share\n{rows}NA,NA,0.1\n", events=events, repairs__self_holding="drop"
    ).save(tmp_path / "nasty")


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet"])
def test_names_stay_text_in_every_format(cli, nasty, format):
    finished = cli("run", nasty, "--out", "out", "--format", format)
    assert all(name in finished.out for name in NASTY[:-1])
    assert "\x1b" not in finished.out
    assert "Self-holding" in finished.err
    stored = load_results("out")
    assert stored.tables["companies"]["company"].tolist()[:-1] == NASTY[:-1]
    assert stored.tables["findings"][["level", "row"]].values.tolist() == [["repair", 9]]
    pd.testing.assert_frame_equal(
        stored.tables["ticks"], load_scenario(nasty).run().ticks.reset_index()
    )
    if format == "xlsx":
        cell = openpyxl.load_workbook("out/companies.xlsx").active["A2"]
        assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")
    if format == "csv":
        assert "\n'=SUM(A1)," in Path("out/companies.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["analyze", "stress", "rescue", "compare"])
def test_names_stay_text_in_every_figure(cli, nasty, command):
    assert cli(command, nasty, "--out", "out").code == 0
    assert load_results("out").kind == command
    assert Path("out/figure.png").stat().st_size > 10_000


def test_help_imports_nothing_heavy():
    heavy = {"mesa", "pandas", "numpy", "matplotlib"}
    script = f"import sys, cascade_abm._cli; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
