"""What a scenario made of its tables."""

import pickle

import pytest

from cascade_abm import CascadeWarning, InputError


def holdings(scenario):
    """Each share, by the holder's name followed by the held company's."""
    economy = scenario.economy
    entries = economy.cross_holdings.todok().items()
    return {economy.names[i] + economy.names[j]: round(float(v), 9) for (i, j), v in entries}


def refusal(scenario):
    """The message with which the scenario is refused, after a trip through pickle."""
    with pytest.raises(InputError) as caught:
        scenario.run()
    return str(pickle.loads(pickle.dumps(caught.value)))


def warning(scenario):
    with pytest.warns(CascadeWarning) as caught:
        scenario.build()
    return "\n".join(str(one.message) for one in caught)


def said(scenario, level="note"):
    """The row and the text of each finding at this level."""
    findings = (finding for finding in scenario.findings if finding["level"] == level)
    return [(finding["row"], finding["text"]) for finding in findings]
