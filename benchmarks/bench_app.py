"""The app in Chromium, with the browser and the server sharing the machine."""

import subprocess
import sys
import time
from pathlib import Path

from harness import duration, report

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import browser

AT_TICK = "tick => document.querySelector('.is-tick b').textContent.startsWith(tick + ' of')"
WATCH_FRAMES = """() => {
    window.painted = new Set();
    const look = () => {
        painted.add(document.querySelector('.trajectories polyline').getAttribute('points'));
        requestAnimationFrame(look);
    };
    look();
}"""
LINE = "() => document.querySelector('.trajectories polyline').getAttribute('points')"


def opened(chromium, address):
    page = chromium.new_page(viewport={"width": 1920, "height": 1080})
    page.goto(address, timeout=90_000)
    page.get_by_role("tab", name="Cascade").click(timeout=90_000)
    page.wait_for_selector(".trajectories polyline", state="attached", timeout=90_000)
    return page


def main():
    if reason := browser.missing():
        report("The app", f"not measured: {reason}", "", None)
        return
    quiet = {"stdout": subprocess.DEVNULL}
    with browser.launched() as chromium:
        with browser.served("paper-dense", **quiet) as address:
            page = opened(chromium, address)
            page.evaluate(WATCH_FRAMES)
            started = time.perf_counter()
            page.get_by_role("button", name="Play").click()
            page.wait_for_function(AT_TICK, arg=300, timeout=120_000)
            rate = page.evaluate("painted.size") / (time.perf_counter() - started)
            report(
                "Playing `paper-dense` at 1920 × 1080",
                f"{rate:.1f} frames a second",
                "at least 10",
                rate >= 10,
            )
            page.close()
        large = [
            "network.companies=10000",
            "network.link_probability=0.001",
            "network.share=0.02",
            "regulator.policy=bounded",
            "regulator.start=10",
        ]
        with browser.served("paper-dense", *(f"--set={key}" for key in large), **quiet) as address:
            page, times = opened(chromium, address), []
            for _ in range(30):
                before, started = page.evaluate(LINE), time.perf_counter()
                page.get_by_role("button", name="Step").click()
                page.wait_for_function(f"before => ({LINE})() !== before", arg=before)
                times.append(time.perf_counter() - started)
            report(
                "Step at 10,000 companies, click to picture (slowest of 30)",
                duration(max(times)),
                "within a second",
                max(times) < 1,
            )
