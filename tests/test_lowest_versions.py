"""The lower bounds in pyproject.toml are true. `.ci/run` runs the quick tests on them."""

import os
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]


def lower_bounds():
    """By name, for all that a user installs. None where there is no lower bound."""
    extras = [lines for name, lines in PROJECT["optional-dependencies"].items() if name != "dev"]
    bounds = {}
    for lines in (PROJECT["dependencies"], *extras):
        for required in map(Requirement, lines):
            lowest = [s.version for s in required.specifier if s.operator in (">=", "==", "~=")]
            bounds[required.name] = max(map(Version, lowest), default=None)
    return bounds


def test_every_dependency_has_a_lower_bound():
    assert [name for name, bound in lower_bounds().items() if bound is None] == []


def test_no_highspy_is_allowed_that_cannot_reset_its_threads():
    assert lower_bounds()["highspy"] >= Version("1.16")


@pytest.mark.skipif("REQUIRE_LOWEST" not in os.environ, reason="for the lowest versions only")
def test_the_lower_bounds_are_what_is_installed():
    # Where two bounds clash, the resolver takes a later version, and the bound goes untested.
    bounds = lower_bounds()
    assert {name: Version(metadata.version(name)) for name in bounds} == bounds


def test_a_missing_argument_is_refused(cli):
    # Some releases of Typer let it through.
    refused = cli("run")
    assert refused.code == 2
    assert "Missing argument" in refused.err
