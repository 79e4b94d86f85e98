# `make demo` races the built-in hour and `make test` runs the tests. Each does all its own set-up.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
# pip would compile on one core, and not Boxlap itself. Some libraries ship files that are not valid Python.
COMPILE := $(BIN)/python -m compileall -qq -j 0 $(VENV)/lib boxlap codegen controller hil >/dev/null 2>&1 || true

.PHONY: demo test lint benchmark constraints clean

demo: $(VENV)/installed
	@$(BIN)/boxlap simulate --out out
	@echo "To watch a race from the pit wall, and give orders: $(BIN)/boxlap hil --wall 8000"

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/installed-dev
	$(BIN)/pytest tests/benchmarks --benchmark-only

# Pins the newest versions that pyproject.toml allows, for Python 3.11 and later.
constraints: $(VENV)/installed
	$(INSTALL) uv
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 --upgrade \
		--no-header --no-annotate --quiet --output-file constraints.txt

clean:
	rm -rf $(VENV) build dist out

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Boxlap needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || (rm -rf $(VENV); exit 1)

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Boxlap and its libraries in $(VENV) ..."
	@$(INSTALL) --editable .
	@$(COMPILE)
	@touch $@

$(VENV)/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Boxlap and its test tools in $(VENV) ..."
	@$(INSTALL) --editable '.[dev]'
	@$(COMPILE)
	@touch $@ $(VENV)/installed
