"""Start the app on loopback and drive it in Chromium. The benchmarks use this too."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
FLAGS.append("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")  # as with no internet


def chromium():
    """The browser's path, or None."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def missing():
    """Why the app cannot be driven here, or None if it can."""
    if not (find_spec("solara") and find_spec("playwright")):
        return "the viz and dev extras are not installed"
    if chromium() is None:
        return "there is no Chromium on PATH (or set CHROMIUM to its path)"
    return None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def listening(command, port, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            deadline = time.monotonic() + 90
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                assert process.poll() is None, "the server stopped"
                assert time.monotonic() < deadline
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def served(*arguments, **options):
    port = free_port()
    command = [sys.executable, "-m", "cascade_abm", "serve", *map(str, arguments)]
    return listening([*command, "--no-open", "--port", str(port)], port, **options)


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=FLAGS)
        yield browser
        browser.close()
