"""Point the Binder, source and edit buttons at the repository that is being built.

The address comes from the variables that GitHub Actions sets, so it is right on any
fork. Without them there are no such buttons.
"""

import os
import re

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError


def write_address(app: Sphinx, config: Config) -> None:
    name = os.environ.get("GITHUB_REPOSITORY")
    if not name:
        return
    if not re.fullmatch(r"[\w.-]+/[\w.-]+", name):
        raise ConfigError(f"GITHUB_REPOSITORY must be owner/name; got {name!r}.")
    server = os.environ.get("GITHUB_SERVER_URL", "https://github.com")
    config.html_theme_options |= {
        "repository_url": f"{server}/{name}",
        "repository_provider": "github",
        "repository_branch": os.environ.get("GITHUB_REF_NAME", "main"),
        "use_repository_button": True,
        "use_edit_page_button": True,
        "use_issues_button": True,
        "launch_buttons": {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        },
    }


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", write_address, priority=100)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
