"""Find a browser that is already installed, for the PDF and for the tests."""

import os
import shutil
import sys

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
MISSING = "Chromium is not installed. Install it, or set CHROMIUM to its path."


def find() -> str | None:
    names = [os.environ["CHROMIUM"]] if "CHROMIUM" in os.environ else NAMES
    return next(filter(None, map(shutil.which, names)), None)


if __name__ == "__main__":
    print(find() or sys.exit(MISSING))
