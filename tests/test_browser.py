"""Widgets and the report, as a real browser shows them."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from conftest import need
from playwright.sync_api import expect, sync_playwright

import ridgererand as rr

NOTEBOOK = Path(__file__).parent.parent / "nbs/course/03_widgets.ipynb"
NAMES = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture
def lab(tmp_path):
    need(BROWSER, "no Chromium found: install it, or set CHROMIUM to its path")
    shutil.copy(NOTEBOOK, tmp_path)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port, token = probe.getsockname()[1], secrets.token_hex()
    settings = tmp_path / "settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    folders = [
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
    ]
    private = {name: str(tmp_path / name) for name in folders}
    private["JUPYTERLAB_SETTINGS_DIR"] = str(tmp_path / "settings")
    command = [
        *f"--no-browser --allow-root --ip=127.0.0.1 --port={port}".split(),
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *command], cwd=tmp_path, env=os.environ | private
    )
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/{NOTEBOOK.name}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def test_sliders_redraw_their_figures(lab):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE).new_page()
        page.set_default_timeout(120_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " == 'idle'"
        )
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        widgets = page.locator(".widget-vbox")
        expect(widgets).to_have_count(4, timeout=120_000)
        for widget in widgets.all():
            picture = widget.locator(".widget-output img")
            before = picture.get_attribute("src")
            widget.locator(".widget-slider .noUi-handle").first.press("ArrowRight")
            expect(picture).not_to_have_attribute("src", before, timeout=60_000)
            assert picture.get_attribute("src").startswith("data:image/png")


def test_the_report_keeps_each_number_on_one_line(roster):
    need(BROWSER, "no Chromium found: install it, or set CHROMIUM to its path")
    design = rr.Design(roster.add_suffix(" with a long name, as surveys have") / 1000)
    count_lines = """cells => cells.map(cell => {
        const text = document.createRange();
        text.selectNodeContents(cell);
        return text.getClientRects().length;
    })"""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE).new_page()
        page.set_content(rr.report(design, design.draw(rng=1)))
        assert page.eval_on_selector_all(".numbers td", count_lines) == [1] * 18
