"""A folder is all old or all new, whatever stops the command that writes it."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from cascade_abm import Company, InputError, load_results, load_scenario, save_results, sweep
from cascade_abm._present.figures import style

OUT = Path("out")
FORCE = ("--out", OUT, "--force")
SWEEP = ("sweep", "europe-2011", "--runs", 2, "--workers", 1, "--out", OUT)

# Saves a scenario to the folder given, and waits just before its first file takes its place.
WRITER = """
import sys
from cascade_abm import load_scenario

def wait(event, arguments):
    if event == "os.rename" and ".partial-" in str(arguments[0]) and not sys.stdin.closed:
        print("waiting", flush=True)
        sys.stdin.read()
        sys.stdin.close()

scenario = load_scenario("banks")
sys.addaudithook(wait)
scenario.save(sys.argv[1])
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder_without_drawing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(style, "save", lambda draw, path: path.write_text(repr(draw)))


def contents(folder):
    """Every file's bytes, and None for every subfolder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


def visible(folder):
    return {name: data for name, data in contents(folder).items() if data and name[0] != "."}


def partials(folder):
    return sorted(path.name for path in Path(folder).glob(".partial-*"))


def save(name, folder=OUT):
    scenario = load_scenario(name)
    save_results(scenario.run(), folder, scenario=scenario, overwrite=True)


@contextmanager
def before_each_change(do):
    """Call `do` with the paths, before anything is renamed or removed."""
    busy = []

    def watched(real):
        def change(*paths, **more):
            if not busy:
                busy.append(real)
                try:
                    do(*map(Path, paths))
                finally:
                    busy.clear()
            return real(*paths, **more)

        return change

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, name, watched(getattr(os, name)))
        yield


def open_in_excel(path):
    def refuse(*paths):
        if path in paths:
            raise PermissionError(errno.EACCES, "The file is being used by another process")

    return before_each_change(refuse)


def left_by_kills(write):
    """Copies of the folder as a kill would leave it, at each step of `write`."""
    copies = []
    with before_each_change(lambda *_: copies.append(shutil.copytree(OUT, f"kill-{len(copies)}"))):
        write()
    return [Path(copy) for copy in copies]


@contextmanager
def writer(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITER, folder], text=True, **pipes) as process:
        assert process.stdout.readline() == "waiting\n"
        yield process


def test_any_one_file_that_is_open_leaves_the_old_results():
    save("europe-2011")
    (OUT / "notes.txt").write_text("mine")
    before = contents(OUT)
    for name in visible(OUT).keys() - {"notes.txt"}:
        with open_in_excel(OUT / name), pytest.raises(PermissionError) as refused:
            save("banks")
        assert contents(OUT) == before
        assert str(OUT / name) in str(refused.value)


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (("analyze", "banks", *FORCE), "ticks.csv"),
        (("report", "banks", "--time-limit", 0, *FORCE), "scenario.toml"),
        (("reproduce", "--draws", 1, *FORCE), "values.csv"),
    ],
    ids=["analyze", "report", "reproduce"],
)
def test_a_command_names_the_open_file_and_changes_nothing(cli, command, name):
    save("europe-2011")
    before = contents(OUT)
    with open_in_excel(OUT / name):
        refused = cli(*command)
    assert contents(OUT) == before
    assert refused.code == 1
    assert f"Cannot replace {OUT / name}" in refused.err


@pytest.mark.parametrize("start", [("--from", "banks"), ("--tables", "out/a.csv", "b.csv")])
def test_init_adds_all_of_its_files_or_none(cli, start):
    OUT.mkdir()
    if "--tables" in start:
        Path("out/a.csv").write_text("name,equity\nA,10\nB,20\n")
        Path("b.csv").write_text("holder,held,share\nA,B,0.1\n")
    before = contents(OUT)
    with open_in_excel(OUT / "scenario.toml"):
        assert cli("init", OUT, *start).code == 1
    assert contents(OUT) == before
    assert cli("init", OUT, *start).code == 0


def test_a_sweep_that_cannot_write_a_table_carries_on_later(cli):
    with open_in_excel(OUT / "summary.csv"):
        assert cli(*SWEEP).code == 1
    assert not {"figure.png", "failure_probability.csv", "summary.csv"} & contents(OUT).keys()
    assert cli(*SWEEP).code == 0
    assert len(load_results(OUT).tables["runs"]) == 2


class Flaky(Company):
    def step(self):
        if Path("outage").exists():
            raise ValueError("no data")


def test_a_sweep_that_tries_runs_again_keeps_its_old_tables_until_the_end():
    kinds = {"kinds": [{"kind": "Flaky", "companies": "Spain"}]}
    scenario = load_scenario("europe-2011", kinds, plugins=[Flaky])
    Path("outage").touch()
    assert sweep(scenario, runs=2, workers=1, out=OUT).errors == 2
    Path("outage").unlink()
    before = visible(OUT)
    with open_in_excel(OUT / "summary.csv"), pytest.raises(PermissionError):
        sweep(scenario, runs=2, workers=1, out=OUT)
    changed = {name for name, data in visible(OUT).items() if data != before[name]}
    assert changed == {"journal.sqlite"}
    assert sweep(scenario, runs=2, workers=1, out=OUT).errors == 0


def test_ctrl_c_while_the_new_files_arrive_leaves_the_old_results():
    def interrupt(*paths):
        if paths[-1] == OUT / "tables" / "loans.csv":
            raise KeyboardInterrupt

    save("europe-2011")
    before = contents(OUT)
    with before_each_change(interrupt), pytest.raises(KeyboardInterrupt):
        save("banks")
    assert contents(OUT) == before


@pytest.mark.slow
def test_after_a_kill_at_any_step_the_results_open_as_all_old_or_all_new():
    save("europe-2011")
    (OUT / "notes.txt").write_text("mine")
    old = visible(OUT)
    folders = left_by_kills(lambda: save("banks"))
    new = visible(OUT)
    outcomes = []
    for folder in folders:
        left = visible(folder).items()
        assert left <= old.items() or left <= new.items()
        assert load_results(folder).kind == "run"
        outcomes.append(visible(folder))
    assert all(outcome in (old, new) for outcome in outcomes)
    assert old in outcomes
    assert new in outcomes


@pytest.mark.slow
def test_after_a_kill_at_any_step_the_same_command_clears_up():
    save("europe-2011")
    scenario = load_scenario("banks")
    result = scenario.run()

    def write(folder=OUT):
        save_results(result, folder, scenario=scenario, overwrite=True)

    for folder in left_by_kills(write):
        write(folder)
        assert contents(folder).keys() == contents(OUT).keys()


@pytest.mark.slow
def test_after_a_kill_at_any_step_a_sweep_carries_on():
    OUT.mkdir()
    scenario = load_scenario("europe-2011")
    for folder in left_by_kills(lambda: sweep(scenario, runs=2, workers=1, out=OUT)):
        sweep(scenario, runs=2, workers=1, out=folder)
        assert visible(OUT).keys() <= visible(folder).keys()
        assert (folder / "runs.csv").read_bytes() == (OUT / "runs.csv").read_bytes()
        assert not partials(folder)


def test_after_a_kill_at_any_step_init_adds_all_of_its_files(cli):
    OUT.mkdir()
    for folder in left_by_kills(lambda: cli("init", OUT)):
        cli("init", folder)
        assert contents(folder) == contents(OUT)


def test_a_file_put_there_after_a_kill_is_kept():
    save("europe-2011")
    old = visible(OUT)
    folders = left_by_kills(lambda: save("banks"))
    cut_short = [folder for folder in folders if not (folder / "ticks.csv").exists()]
    (cut_short[0] / "ticks.csv").write_text("mine")
    with pytest.raises(InputError, match=r"ticks\.csv is in the way"):
        save("banks", cut_short[0])
    assert (cut_short[0] / "ticks.csv").read_text() == "mine"
    (cut_short[0] / "ticks.csv").unlink()
    load_results(cut_short[0])
    assert visible(cut_short[0]) == old


@pytest.mark.parametrize("place", [".", "out"], ids=["new folder", "empty folder"])
def test_what_a_killed_process_left_is_cleared_away(place):
    Path(place).mkdir(exist_ok=True)
    with writer(OUT) as process:
        process.kill()
    assert partials(place)
    with suppress(InputError):  # in a folder that was there, the files were ready, and are put in
        load_scenario("banks").save(OUT)
    assert not partials(place)
    assert len(load_scenario(OUT).economy.names) == 8


def test_a_live_writer_beside_the_folder_is_left_alone():
    with writer("other") as process:
        theirs = partials(".")
        save("banks")
        assert partials(".") == theirs != []
    assert process.returncode == 0
    assert sorted(path.name for path in Path().iterdir()) == ["other", "out"]


@pytest.mark.slow
def test_a_second_writer_to_one_folder_is_refused():
    OUT.mkdir()
    with writer(OUT) as process, pytest.raises(InputError, match="Another command is writing"):
        save("europe-2011")
    assert process.returncode == 0
    assert len(load_scenario(OUT).economy.names) == 8


def test_a_users_folders_with_like_names_are_kept():
    save("europe-2011")
    names = [".partial-notes", ".partial-20260131", ".partial-cascade-abm-notes"]
    mine = [parent / name / "notes.txt" for parent in (OUT, OUT.parent) for name in names]
    for path in mine:
        path.parent.mkdir()
        path.write_text("mine")
    save("banks")
    assert [path.read_text() for path in mine] == ["mine"] * 6


@pytest.mark.skipif(os.name != "posix", reason="makes a symbolic link")
def test_a_link_in_the_scratch_folders_place_is_not_followed():
    save("europe-2011")
    Path("mine/old").mkdir(parents=True)
    Path("mine/old/notes.txt").write_text("mine")
    (OUT / ".partial-cascade-abm").symlink_to(Path("mine").absolute())
    with pytest.raises(InputError, match="Delete it"):
        save("banks")
    assert visible(Path("mine")) == {"old/notes.txt": b"mine"}
