"""A real JupyterLab in headless Chromium."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

PATIENCE_MS = 300_000  # a kernel may have to compile everything first
_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "apputils-extension/themes": {"adaptive-theme": True},
    "notebook-extension/tracker": {"windowingMode": "none"},
    "docmanager-extension/plugin": {"autosave": False},
}


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """The address, token and folder of a JupyterLab that has none of the user's settings."""
    expect.set_options(timeout=PATIENCE_MS)
    home = tmp_path_factory.mktemp("lab")
    for name, values in _SETTINGS.items():
        file = home / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values), encoding="utf-8")
    (home / "notebooks").mkdir()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = secrets.token_hex()
    folders = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    environment = os.environ | {name: str(home / folder) for name, folder in folders.items()}
    command = [
        *(
            sys.executable,
            "-m",
            "jupyterlab",
            "--no-browser",
            "--allow-root",
            "--expose-app-in-browser",
        ),
        *("--ip=127.0.0.1", f"--port={port}", "--ServerApp.port_retries=0"),
        f"--ServerApp.root_dir={home / 'notebooks'}",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    log = home / "server.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            command,
            env=environment | {"JUPYTER_TOKEN": token, "OMP_NUM_THREADS": "1"},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while "is running at" not in log.read_text(encoding="utf-8") or not _is_listening(port):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text(
                encoding="utf-8"
            )
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}", token, home / "notebooks"
    finally:
        server.terminate()
        try:
            server.wait(60)
        except subprocess.TimeoutExpired:
            server.kill()


def _is_listening(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


class Notebook:
    """One open notebook with one cell, and everything that went wrong in its page."""

    def __init__(self, page):
        self.page, self.problems, self._runs = page, [], 0
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda m: m.type == "error" and self.problems.append(m.text))
        page.on("request", lambda request: self._check_address(request.url))
        page.on("websocket", lambda channel: self._check_address(channel.url))

    def _check_address(self, url):
        address = urlsplit(url.removeprefix("blob:"))
        if address.scheme != "data" and address.hostname != "127.0.0.1":
            self.problems.append(f"a request left loopback: {url}")

    def open(self, url):
        self.page.goto(url)
        self.page.wait_for_function(
            """() => !document.querySelector("#jupyterlab-splash") && window.jupyterapp?.shell
                .currentWidget?.sessionContext?.session?.kernel?.connectionStatus === "connected"
            """
        )
        self.page.evaluate("() => jupyterapp.shell.collapseLeft()")

    def show(self, code):
        """`run`, once the view has drawn a chart."""
        view = self.run(code)
        view.locator(".tvent-time[data-window]").first.wait_for()
        return view

    def run(self, code):
        """Run the code in the cell, and return the view that it ends in."""
        self.page.evaluate(
            """async (code) => {
                const notebook = jupyterapp.shell.currentWidget.content;
                notebook.activeCellIndex = 0;
                notebook.activeCell.model.sharedModel.setSource(code);
                await jupyterapp.commands.execute("notebook:run-cell");
            }""",
            code,
        )
        errors = self.page.locator(".jp-OutputArea [data-mime-type$='stderr']")
        view = self.page.locator(".jp-OutputArea .tvent-view").first
        view.or_(errors).first.wait_for()
        assert not errors.all_inner_texts()
        return view

    def ask(self, expression):
        """The repr of an expression in the kernel."""
        reply = self.page.evaluate(
            """async (answer) => {
                const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
                const request = { code: "", silent: true, user_expressions: { answer } };
                return (await kernel.requestExecute(request).done).content.user_expressions.answer;
            }""",
            expression,
        )
        assert reply["status"] == "ok", reply
        return reply["data"]["text/plain"]

    def use_theme(self, scheme):
        self.page.emulate_media(color_scheme=scheme)
        is_light = json.dumps(scheme == "light")
        self.page.locator(f"body[data-jp-theme-light='{is_light}']").wait_for(state="attached")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")


@pytest.fixture(scope="module")
def open_notebook(browser, lab):
    address, token, folder = lab
    cell = {"cell_type": "code", "id": "a", "metadata": {}, "source": "", "outputs": []}
    content = {
        "cells": [cell | {"execution_count": None}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    (folder / "views.ipynb").write_text(json.dumps(content), encoding="utf-8")
    notebook = Notebook(browser.new_page(viewport={"width": 1120, "height": 1900}))
    notebook.open(f"{address}/lab/tree/views.ipynb?token={token}")
    yield notebook
    notebook.page.close()


@pytest.fixture
def notebook(open_notebook):
    yield open_notebook
    problems, open_notebook.problems[:] = list(open_notebook.problems), []
    assert problems == []
