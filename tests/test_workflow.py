"""The files that GitHub and Binder read."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_workflow_follows_githubs_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "github-workflows"]
    done = subprocess.run([*command, ROOT / ".github/workflows/book.yml"], capture_output=True)
    assert done.returncode == 0, done.stdout


def test_binder_installs_the_library_and_renders_theorems():
    assert "\njupyterlab-myst==" in (ROOT / "requirements.txt").read_text(encoding="utf-8")
    for folder in ["binder", ".binder"]:  # with one of these, it would not install the library
        assert not (ROOT / folder).exists()
