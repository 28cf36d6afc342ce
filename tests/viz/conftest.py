"""One server for all. Every browser test also fails on a script error or an outside request."""

import re

import browser
import pytest

PLUGIN = """
from cascade_abm import Company

class Reckless(Company):
    'Sells <b>more</b> than it has.'
    when = 2

    def step(self):
        if self.model.tick == self.when:
            self.sell_assets(2)
"""


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "secret.csv").write_text("name,equity\nSecret,1\n")
    (folder / "mine.py").write_text(PLUGIN)
    with browser.served("--plugin", "mine.py", cwd=folder) as found:
        yield found


@pytest.fixture(scope="module")
def watched():
    """One profile for a module, so that the page's scripts come from its cache."""
    faults = []

    def only_loopback(request):
        if re.match(r"(?!http://127\.0\.0\.1:|blob:|data:)", request.url):
            faults.append(f"outside request: {request.url}")

    with browser.launched() as chromium:
        made = chromium.new_context(viewport={"width": 1366, "height": 768})
        made.set_default_timeout(90_000)
        made.on("request", only_loopback)
        made.on("weberror", lambda error: faults.append(error.error))
        made.on("console", lambda line: line.type == "error" and faults.append(line.text))
        yield made, faults


@pytest.fixture
def context(watched):
    made, faults = watched
    shared = set(made.pages)
    yield made
    for page in set(made.pages) - shared:
        page.close()
    found, faults[:] = list(faults), []
    assert found == []


@pytest.fixture
def page(context, address):
    from clicks import opened

    return opened(context, address)
