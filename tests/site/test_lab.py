"""A chapter, copied to a folder of its own, opens and runs in real JupyterLab."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

CHAPTER = Path(__file__).parents[2] / "book/02_fay_herriot.ipynb"


@pytest.fixture
def lab(tmp_path, browser):
    shutil.copy(CHAPTER, tmp_path)
    token, python = secrets.token_hex(), os.environ.get("LAB_PYTHON", sys.executable)
    settings = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("RUNTIME", "CONFIG")}
    settings["PATH"] = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        *("--expose-app-in-browser", f"--IdentityProvider.token={token}", "--LabApp.news_url="),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [python, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | settings) as server:
        try:
            while not (files := list(tmp_path.glob("RUNTIME/jpserver-*.html"))):
                assert server.poll() is None, "JupyterLab did not start"
                time.sleep(0.2)
            port = json.loads(next(files[0].parent.glob("jpserver-*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/{CHAPTER.name}?token={token}"
        finally:
            server.terminate()


READY = """() => {
    const panel = window.jupyterapp?.shell.currentWidget;
    return panel?.sessionContext?.kernelDisplayStatus == 'idle' && panel.content.widgets.every(
        cell => cell.model.type == 'code' || cell.node.querySelector('.myst'));
}"""


def test_a_chapter_runs_and_renders(lab, page):
    page.goto(lab)
    page.wait_for_function(READY, timeout=180_000)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")

    notebook = page.locator(".jp-Notebook")
    expect(notebook).to_contain_text("spread of residuals:  0.", timeout=120_000)  # the last cell
    expect(notebook.locator(".myst", has_text='f"{')).to_have_count(0, timeout=60_000)
    expect(notebook.locator(".myst p", has_text="This gives")).to_contain_text("0.0186")
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    rendered = " ".join(notebook.locator(".myst").all_text_contents())
    assert "Theorem" in rendered
    assert not [mark for mark in ("prf:", "{eval}", "Unknown Dir", "```") if mark in rendered]

    page.locator(".sae-slider input").fill("0")
    expect(page.locator(".sae-slider img:visible")).to_have_attribute("data-value", "10")
