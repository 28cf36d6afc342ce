"""A finding's kind is in the JSON that users' programs read, so it is listed and it stays."""

import ast
from pathlib import Path

import cascade_abm
from cascade_abm._tables.finding_kinds import REPAIRS, TITLES


def kinds_reported_by(*methods):
    """The kinds that the source passes, as plain text, to these methods of a report."""
    package = Path(cascade_abm.__file__).parent
    for path in [*package.glob("_tables/**/*.py"), *package.glob("_scenario/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = isinstance(node, ast.Call) and getattr(node.func, "attr", None) in methods
            if called and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def test_every_kind_that_is_reported_has_a_title():
    plain = set(kinds_reported_by("problem", "warn", "note"))
    repairable = set(kinds_reported_by("repairable"))
    assert {"no_price", "not_utf-8"} <= plain <= set(TITLES)
    assert {"missing_value"} <= repairable <= set(REPAIRS)


def test_a_reworded_title_leaves_the_kind_as_it_was(load, monkeypatch):
    monkeypatch.setitem(TITLES, "skipped_above_the_header", "Other words")
    scenario = load("Our holdings\nholder,held,share\nA,B,0.1\nB,A,0.2\n")
    assert [finding["kind"] for finding in scenario.findings] == ["skipped_above_the_header"]
