PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Packages are compiled as they are first imported, which is far quicker than compiling them all at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint benchmark

demo: $(VENV)/has-base
	$(BIN)/fixsweep demo

quick: lint $(VENV)/has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

# Four processes for two cores, since tests wait for clusters and for the disk.
test: $(VENV)/has-test
	$(BIN)/pytest -n 4 --dist worksteal

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/has-benchmark
	$(BIN)/python benchmarks/run.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Each target installs only the extra that it needs.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".$(if $(filter base,$*),,[$*])"
	touch $@
