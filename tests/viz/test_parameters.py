import pytest

from cascade_abm import bundled_scenarios, load_scenario
from cascade_abm._economy import valuations
from cascade_abm._model import markets, policies
from cascade_viz import parameters


@pytest.mark.parametrize("name", bundled_scenarios())
def test_all_that_the_page_offers_explains_itself_and_can_be_typed_back(name):
    scenario = load_scenario(name)
    offered = parameters.of_economy(scenario) + parameters.of_regulator(scenario)
    offered += [one for kind in parameters.kinds(scenario) for one in kind.parameters]
    for one in offered:
        assert one.about.endswith(".") and not one.about.startswith("A parameter of")
        typed = parameters.changes(scenario, one.key, one.text)
        assert typed[one.key] == one.value or abs(typed[one.key] - one.value) < 1e-6
        scenario.with_overrides(typed)


def test_every_policy_market_and_valuation_is_offered():
    scenario = load_scenario("banks")
    assert set(parameters.policies(scenario)) == {one.name for one in policies.STANDARD}
    assert set(parameters.modes(scenario)) > {one.name for one in markets.STANDARD}
    assert set(parameters.valuations(scenario)) == {one.name for one in valuations.STANDARD}
