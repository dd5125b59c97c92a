"""Write the chapters for students, without solutions, and for the instructor.

python book/_tools/course.py FOLDER
"""

import sys
from pathlib import Path
from typing import Any

import nbformat

BOOK = Path(__file__).parents[1]
START, END = "```{solution-start}", "```{solution-end}\n```"


def without_solutions(cells: list[Any], name: str) -> list[Any]:
    """Put an empty cell in place of each solution, which may span several cells."""
    kept, inside = [], False
    for cell in cells:
        text, was_inside = cell.source, inside
        if cell.cell_type == "markdown" and START in text:
            if inside or text.count(START) > 1:
                raise ValueError(f"{name}: a solution starts inside another.")
            cell.source, inside = text.partition(START)[0].strip(), True
        if not was_inside and cell.source:
            kept.append(cell)
        if cell.cell_type == "markdown" and "{solution-end}" in text:
            if not inside or not text.rstrip().endswith(END):
                raise ValueError(
                    f"{name}: a solution must start, and end its cell."
                )
            answer = nbformat.v4.new_code_cell("# Your answer")
            kept.append(nbformat.from_dict(answer | {"id": f"{cell.id}-answer"}))
            inside = False
    if inside:
        raise ValueError(f"{name}: a solution never ends.")
    return kept


def write(folder: Path) -> None:
    for path in sorted(BOOK.glob("[0-9]*.ipynb")):
        for copy in ["student", "instructor"]:
            notebook = nbformat.read(path, 4)
            if copy == "student":
                notebook.cells = without_solutions(notebook.cells, path.name)
            for cell in notebook.cells:
                if "hide-input" in cell.metadata.get("tags", []):
                    cell.metadata["jupyter"] = {"source_hidden": True}
            (folder / copy).mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, folder / copy / path.name)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
    print(f"The notebooks are in {Path(sys.argv[1]).resolve()}")
