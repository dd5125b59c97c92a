"""Small repairs to what Jupyter Book and its extensions do by default."""

import os
import re
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from sphinx.application import Sphinx
from sphinxcontrib.bibtex.plugin import register_plugin
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import (
    AuthorYearReferenceStyle,
)


def round_brackets() -> BracketStyle:
    return BracketStyle("(", ")")


@dataclass
class RoundCitations(AuthorYearReferenceStyle):
    """Cite as statisticians do: Fay and Herriot (1979)."""

    bracket_textual: BracketStyle = field(default_factory=round_brackets)
    bracket_parenthetical: BracketStyle = field(default_factory=round_brackets)
    bracket_year: BracketStyle = field(default_factory=round_brackets)


def drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Remove sphinx-thebe's scripts, which are unused and throw on load."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        script
        for script in scripts
        if "thebe"
        not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


def mend_markup(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if "body" not in context:
        return
    # This role is retired, and hides the references from screen readers.
    body = context["body"].replace('"doc-biblioentry"', '"listitem"')
    # A browser would break the line between a formula and its full stop.
    formula = r'<span class="math [^"]*">[^<]*</span>[.,;:]'
    context["body"] = re.sub(
        formula, r'<span class="punctuated">\g<0></span>', body
    )


def share_handlers(app: Sphinx) -> None:
    """Let the single-page build draw theorems, which register only for "html"."""
    handlers = app.registry.translation_handlers
    handlers["singlehtml"] = handlers["html"] | handlers["singlehtml"]


def setup(app: Sphinx) -> dict[str, bool]:
    # On a new machine matplotlib lists its fonts once and says so on stderr.
    # Inside a chapter that would fail the build.
    import_module("matplotlib.font_manager")
    os.environ["TQDM_DISABLE"] = "1"  # the kernels inherit it: no bars in the pages
    styles = "sphinxcontrib.bibtex.style.referencing"
    register_plugin(styles, "author_year_round", RoundCitations)
    app.connect("html-page-context", mend_markup)
    app.connect("builder-inited", share_handlers)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
