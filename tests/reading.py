"""What a scenario made of its tables."""

import pickle

import pytest

from cascade_abm import CascadeWarning, InputError


def holdings(scenario):
    economy = scenario.economy
    found = economy.cross_holdings.todok().items()
    return {economy.names[i] + economy.names[j]: round(float(v), 9) for (i, j), v in found}


def refusal(scenario):
    with pytest.raises(InputError) as caught:
        scenario.run()
    return str(pickle.loads(pickle.dumps(caught.value)))


def warning(scenario):
    with pytest.warns(CascadeWarning) as caught:
        scenario.build()
    return "\n".join(str(found.message) for found in caught)


def said(scenario, level="note"):
    return [(found["row"], found["text"]) for found in scenario.findings if found["level"] == level]
