PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint bench install

demo: $(VENV)/.product
	$(BIN)/ccsweep run conf/demo.yaml out=results/demo stale=archive
	@echo "The ccsweep command is $(BIN)/ccsweep; or run: . $(BIN)/activate"

test: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadgroup

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.product
	$(BIN)/python -m benchmarks $(NAMES)

install: $(VENV)/.product

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ccsweep needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

$(VENV)/.product: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing ccsweep and its libraries in $(VENV); this takes a few minutes, once."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing ccsweep and its test tools in $(VENV); this takes a few minutes, once."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.product
