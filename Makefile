PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test report models benchmarks verification

run: .venv/.core
	$(BIN)/spectralkin run examples/trimodal.yaml -o output/trimodal.h5 --overwrite
	$(BIN)/spectralkin plot output/trimodal.h5 --overwrite

test: .venv/.all
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal

report: .venv/.core
	$(BIN)/python -m validation.report

verification: .venv/.core
	$(BIN)/python -m validation.verification

benchmarks: .venv/.all
	$(BIN)/python -m benchmarks

models: .venv/.all
	for recipe in validation/md/*.yaml; do $(BIN)/spectralkin md $$recipe --workers 2 || exit; done
	$(BIN)/python -m validation.reduce
	$(BIN)/python -m validation.rebuild

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[learn,md,cluster,dev]"
	touch $@ .venv/.core
