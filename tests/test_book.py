"""The book's sources. nbval runs the chapters, and the build checks their references."""

import importlib
import json
import re
from pathlib import Path

import pytest

import saebook_lib as sae

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "book").rglob("[!.]*.ipynb"))
every_notebook = pytest.mark.parametrize(
    "path", [path for path in NOTEBOOKS if path.parent.name[0] != "."], ids=lambda path: path.stem
)


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


@every_notebook
def test_a_notebook_is_listed_and_stores_no_results(path):
    listed = (ROOT / "_toc.yml").read_text(encoding="utf-8").split()
    assert path.relative_to(ROOT).with_suffix("").as_posix() in listed
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code_cells(path))


@every_notebook
def test_every_figure_has_a_caption_and_alternative_text(path):
    for cell in code_cells(path):
        if "plt.show()" in "".join(cell["source"]):
            options = cell["metadata"]["mystnb"]
            assert options["figure"]["caption"] and options["image"]["alt"]


def test_the_reference_page_lists_every_public_name():
    page = (ROOT / "book/appendices/reference.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"auto\w+:: saebook_lib\.([\w.]+)", page))
    names = [*sae.__all__, "plots", "studies", *(f"theory.{name}" for name in sae.theory.__all__)]
    assert set(names) <= listed
    for name in listed - set(names):
        assert importlib.import_module(f"saebook_lib.{name}").__all__
