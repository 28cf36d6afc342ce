"""The app in a real browser: playing, intervening and uploading."""

import os
import re
import sys
from pathlib import Path

import browser
import pytest
from clicks import choose, click, download, enter, expect, opened, shows, upload, view

from cascade_abm import load_results

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]


def test_stepping_europe_until_six_have_failed_and_then_least_cost(page):
    places = "nodes => nodes.map(node => node.getAttribute('x'))"
    before = page.locator(".network .name").evaluate_all(places)
    for tick, failed in enumerate([1, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 6], start=1):
        click(page, "Step")
        shows(page, tick=f"{tick} of 50", failed=f"{failed} of 6")
    expect(page.locator(".network .over .cross")).to_have_count(6)
    assert page.locator(".network .name").evaluate_all(places) == before
    page.get_by_label("Timeline").fill("4")
    shows(page, tick="4 of 50", failed="2 of 6")
    page.locator(".network g[data-company='4']").click()
    expect(page.locator(".why")).to_contain_text("22% on its holding in Greece")

    choose(page, "Policy", "least-cost")
    shows(page, tick="4 of 50", failed="0 of 6")
    page.get_by_label("Speed").select_option(label="Fast")
    click(page, "Play")
    shows(page, tick="50 of 50", failed="0 of 6", support="24.45")
    expect(page.locator(".failures")).to_contain_text("no regulator")
    view(page, "Regulator")
    expect(page.locator(".allocation tbody tr").first).to_contain_text("Greece")
    click(page, "Reset")
    shows(page, tick="0 of 50")


def test_pause_stops_the_run_and_so_does_another_scenario(page):
    click(page, "Play")
    expect(page.locator(".is-tick b")).not_to_have_text("0 of 50")
    click(page, "Pause")
    view(page, "Log")  # answered after any step that was already on its way
    expect(page.locator(".log")).to_be_visible()
    stopped = page.locator(".is-tick b").inner_text()
    page.wait_for_timeout(1000)
    assert page.locator(".is-tick b").inner_text() == stopped

    page.get_by_label("Speed").select_option(label="Slow")
    click(page, "Play")
    choose(page, "Scenario", "fire-sale")
    shows(page, tick=re.compile("^[01] of 60"))  # a step may have been on its way
    expect(page.get_by_role("button", name="Play")).to_be_visible(timeout=5_000)


def test_mid_run_shocks_download_as_a_scenario_that_repeats_them(page, cli):
    enter(page, "Threshold ratio", "0.9")
    page.get_by_label("Timeline").fill("5")
    shows(page, tick="5 of 50", failed="1 of 6")
    choose(page, "Asset", "Spain")
    enter(page, "Fall, %", "30")
    click(page, "Shock the asset")
    shows(page, tick="6 of 50", failed="2 of 6")
    click(page, "Switch the regulator on")
    shows(page, tick="7 of 50")
    page.locator(".network g[data-company='3']").click()
    click(page, "Fail the selected country")
    page.get_by_label("Timeline").fill("20")
    shows(page, tick="20 of 50", failed="3 of 6")

    download(page, "Scenario", "scenario")
    found = cli("run", "scenario/scenario.toml", "--json").json
    assert found["first_failure"] == {"Greece": 1, "Spain": 6, "Italy": 7}
    shows(page, lost=f"{found['value_lost']:,.0f}")
    download(page, "Results", "results")
    assert load_results("results").summary["market_values"] == found["market_values"]


def test_a_bad_upload_shows_its_problems_and_a_good_one_runs(page):
    name = "<img src=x onerror=alert(1)>{{ 1 }}"
    holdings = f"holder,held,share\n{name},B,0.5\nB,B,0.1\n"
    upload(page, holdings_csv=holdings, companies_csv=f"name,equity\n{name},150\nB,100\n")
    click(page, "Load")
    expect(page.locator(".dialog .problem")).to_contain_text("holdings.csv: B holds 10% of B")
    shows(page, failed="0 of 6")
    click(page, "Add the usual repairs")
    expect(page.locator(".dialog .question .note")).to_contain_text(["leave out the holding"])
    click(page, "Load")
    shows(page, failed="0 of 2")
    expect(page.locator(".prose")).to_contain_text(f"{name} holds 50% of B")
    expect(page.locator(".notices")).to_contain_text("1 problem in the tables repaired")
    enter(page, "Fall, %", "40")
    click(page, "Shock the asset")
    shows(page, failed="2 of 2")
    for each in ("Cascade", "Path", "Stress", "Rescue", "Analysis", "Companies", "Log"):
        view(page, each)
        expect(page.locator(".main")).to_contain_text("<img src=")
        expect(page.locator(".app img")).to_have_count(0)


def test_the_dialogs_buttons_stay_put_and_lose_no_click(page):
    buttons = page.locator(".dialog .buttons button")
    places = "all => all.map(one => one.getBoundingClientRect().toJSON())"
    upload(page, holdings_csv="holder,held,share\nB,B,0.1\n", companies_csv="name,equity\nB,1\n")
    buttons.last.hover()  # which waits for the dialog to finish opening
    before = buttons.evaluate_all(places)
    click(page, "Load")
    expect(page.get_by_role("button", name="Add the usual repairs")).to_be_enabled()
    assert buttons.evaluate_all(places) == before
    # As on a slow line: a double click and Load, all sent before the server answers the first.
    buttons.evaluate_all("all => [0, 0, 3].forEach(k => all[k].click())")
    shows(page, failed="0 of 1")
    click(page, "Use your own tables")
    expect(page.locator(".dialog .question .note")).to_contain_text(["leave out the holding"])
    expect(page.locator(".dialog textarea")).to_have_value("")


def test_an_upload_cannot_read_the_servers_files_or_be_too_large(page, tmp_path):
    scenario = 'format = 1\n[companies]\nfile = "secret.csv"\nequity = "equity"\n'
    scenario += "threshold = 0\nfailure_cost = 0"
    upload(page, scenario_toml=scenario)
    click(page, "Load")
    expect(page.locator(".dialog .problem")).to_contain_text("not among the files given")
    (tmp_path / "big.csv").write_bytes(b"0" * 25_000_001)
    page.get_by_label("Files").set_input_files(tmp_path / "big.csv")
    expect(page.locator(".dialog .problem")).to_contain_text("big.csv is past the limit")


def test_a_users_kind_runs_and_its_mistake_is_a_message(page):
    source = "format = 1\nnetwork.companies = 3\n"
    source += "companies = {assets = 9, threshold = 1, failure_cost = 1}\n"
    upload(page, scenario_toml=source + 'kinds = [{kind = "Reckless", companies = "1"}]')
    click(page, "Load")
    expect(page.locator(".details")).to_contain_text("Reckless")
    expect(page.locator(".sidebar")).to_contain_text("Sells <b>more</b> than it has.")
    enter(page, "When", "3")
    click(page, "Play")
    expect(page.locator(".main .problem")).to_contain_text("At tick 3, 1 (Reckless)")
    shows(page, tick="3 of 100")
    expect(page.get_by_role("button", name="Play")).to_be_visible()


def test_a_bad_value_is_a_message_and_changes_nothing(page):
    enter(page, "Step dt", "7")
    expect(page.locator(".main .problem")).to_contain_text("dt is 7")
    expect(page.get_by_label("Step dt")).to_have_value("1")
    click(page, "Step")
    shows(page, failed="1 of 6")
    expect(page.locator(".main .problem")).to_be_empty()


def test_deciding_and_applying_a_plan(page):
    view(page, "Analysis")
    expect(page.locator(".study h2")).to_contain_text("Not safe: 6 of 6")
    view(page, "Stress")
    expect(page.locator(".study h2")).to_contain_text("France fails")
    view(page, "Rescue")
    expect(page.locator(".study h2")).to_contain_text("24.45 saves all 6")
    enter(page, "Rescue budget", "lots")
    expect(page.locator(".study .problem").first).to_contain_text("budget is 'lots'")
    enter(page, "Rescue budget", "1")
    expect(page.locator(".study h2")).to_contain_text("saves 5 of the 6")
    click(page, "Apply this plan")
    expect(page.locator(".network")).to_be_visible()
    page.get_by_label("Timeline").fill("50")
    shows(page, tick="50 of 50", failed="1 of 6", support="0.5574")


def test_two_tabs_are_independent(page, context, address):
    other = opened(context, address)
    choose(other, "Scenario", "fire-sale")
    shows(other, tick="0 of 60")
    page.bring_to_front()
    click(page, "Step")
    shows(page, tick="1 of 50", failed="1 of 6")
    shows(other, tick="0 of 60", failed="0 of 6")


def test_a_large_network_says_what_it_shows(page):
    choose(page, "Scenario", "paper-scale-free")
    enter(page, "Companies", "2000")
    expect(page.locator(".map")).to_contain_text("the 120 most relevant of 2,000 companies")
    click(page, "Two clusters")
    expect(page.locator(".map")).to_contain_text("Left: those whose assets")


def test_the_server_fetches_nothing_and_serves_only_its_own_pages(context, address):
    assert context.request.get(f"{address}/_solara/cdn/not-bundled@1.0/x.js").status == 404
    assert context.request.get(address, headers={"Origin": "http://127.0.0.1:1"}).status == 403


def test_the_model_in_mesas_own_solaraviz(context, tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "guides" / "app.md").read_text(encoding="utf-8")
    (tmp_path / "stock.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    port = browser.free_port()
    command = [
        sys.executable,
        "-m",
        "solara",
        "run",
        "stock.py",
        "--production",
        "--no-open",
        "--no-check-version",
    ]
    quiet = os.environ | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False", "SOLARA_ASSETS_CDN": "none:"}
    with browser.listening(
        [*command, "--host", "127.0.0.1", "--port", str(port)], port, cwd=tmp_path, env=quiet
    ) as found:
        page = context.new_page()
        page.goto(found, timeout=90_000)
        page.get_by_role("button", name="Step").click()
        expect(page.get_by_text(re.compile("(Step|Time): 1"))).to_be_visible()
        expect(page.locator("img.widget-image")).to_have_count(2)
        page.get_by_role("button", name="Reset").click()
        expect(page.get_by_text(re.compile("(Step|Time): 0"))).to_be_visible()
        page.close()
