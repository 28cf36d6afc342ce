"""A stress test shows both of its worst cases."""

import pytest


def squeezed(text):
    return " ".join(text.split())


def test_stress_shows_both_worsts_and_each_row_opens(cli, load):
    companies = "name,assets,cost\nGiant,1000,500\nSmall,10,5\nParent,1,1\n"
    folder = load(
        "holder,held,share\nParent,Small,0.5\n", companies, companies__failure_cost="cost"
    )
    folder = folder.save("case")
    text = squeezed(cli("stress", folder).out)
    assert text.index("Small 2 6 2.5 3.5") < text.index("Giant 1 500 500 0")
    assert "If Small fails: Parent." in text
    assert "--fail Small" in text
    assert "--fail Giant" in cli("stress", folder, "--rank", "value").out
    assert cli("explain", folder, "--fail", "Small", "--json").json["causes"]["Parent"] == "Small"
    assert cli("explain", folder, "--fall", "Small", "--json").json["causes"]["Parent"] == "Small"
    assert cli("rescue", folder, "--fail", "Small", "--json").json["cost"] == pytest.approx(1.9)
    assert "Add --fail" in cli("explain", folder).out
    assert cli("explain", folder, "--fail", "Small", "--fall", "Giant").code == 2
