"""Run a few of a test's many cases in `make quick`, and all of them in `make test`."""

import pytest


def quick_only(cases, *quick):
    """The cases of one parameter, with all but those in `quick` marked slow."""
    assert all(case in cases for case in quick)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
