# Each target sets up what it needs in .venv. Choose the interpreter with PYTHON=python3.12.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

# A notebook's kernel is whichever "python" comes first on the path.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test clean

book: $(READY)
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going
	@echo "The book is ready. Open $(CURDIR)/_build/html/index.html"

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest
	$(BIN)/nbstripout --keep-id --verify book/*.ipynb book/*/*.ipynb
	$(BIN)/pytest --nbval-lax --nbval-current-env --override-ini=addopts= --override-ini=filterwarnings= book

clean:
	rm -rf _build

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: run make with PYTHON=<its name>." if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
