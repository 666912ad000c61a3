PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

LOWEST = $(VENV)/lowest
WINDOWS = $(VENV)/windows

.PHONY: demo page test test-bounds test-lowest test-windows lint

demo: $(VENV)/installed
	$(BIN)/arrayloc demo --out demo-output

page: $(VENV)/installed-page
	$(BIN)/arrayloc serve

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

# Every index in the kernels is checked. They compile again for it, into a cache of their own.
test-bounds: $(VENV)/installed-dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest tests/network tests/traveltime tests/passes tests/warning tests/test_lanes.py

# With the lowest version of each dependency that pyproject.toml allows.
test-lowest: $(VENV)/installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --resolution lowest-direct --only-binary :all: \
		--extra blocks --extra cluster --extra page pyproject.toml >$(LOWEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/versions.txt --editable '.[test]'
	$(LOWEST)/bin/pytest -n 2 --dist loadfile $(TESTS)

# With Windows' own Python and wheels, under Wine.
test-windows: $(WINDOWS)/installed
	$(WINDOWS)/python -m pytest -n 2 --dist loadfile $(TESTS)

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

$(WINDOWS)/installed: $(VENV)/installed-dev tools/make-windows-python
	PATH="$(abspath $(BIN)):$$PATH" tools/make-windows-python $(WINDOWS)
	touch $@
