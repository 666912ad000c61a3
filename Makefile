PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo page test test-bounds lint

demo: $(VENV)/installed
	$(BIN)/arrayloc demo --out demo-output

page: $(VENV)/installed-page
	$(BIN)/arrayloc serve

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

# Every index in the kernels is checked. They compile again for it, into a cache of their own.
test-bounds: $(VENV)/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest tests/network tests/traveltime tests/passes tests/warning tests/test_lanes.py

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(VENV)/installed-page: $(VENV)/installed
	$(BIN)/pip install --quiet --editable '.[page]'
	touch $@
