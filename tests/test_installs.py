"""Installations that differ from the developers' own."""

import os
import tomllib
from importlib.util import find_spec
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import browser
import pytest
from packaging.requirements import Requirement


def test_no_typer_is_allowed_that_lets_a_missing_argument_through():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    required = {r.name: r.specifier for r in map(Requirement, project["project"]["dependencies"])}
    assert list(required["typer"].filter(["0.16.0", "0.17.5"])) == []


@pytest.mark.skipif(not find_spec("solara"), reason="the viz extra is not installed")
@pytest.mark.slow
def test_the_app_finds_its_scripts_in_an_environment_under_the_users_base(tmp_path):
    # As with `uv tool install` and pipx, whose environments are under ~/.local.
    packages = Path(find_spec("solara").origin).parents[1]
    with browser.served(cwd=tmp_path, env=os.environ | {"PYTHONUSERBASE": str(packages)}) as found:
        script = f"{found}/_solara/cdn/requirejs@2.3.6/require.js"
        with build_opener(ProxyHandler({})).open(script, timeout=60) as answer:
            assert b"requirejs" in answer.read()
