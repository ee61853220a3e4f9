PYTHON ?= python3
BIN = .venv/bin

.PHONY: run test report gallery models md benchmarks verification fuzz lowest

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
	$(BIN)/python -m validation.report_correlations
	$(BIN)/python -m validation.report_coefficients
	$(BIN)/python -m validation.paper

verification: .venv/.core
	$(BIN)/python -m validation.verification

benchmarks: .venv/.all
	$(BIN)/python -m benchmarks

gallery: .venv/.core
	$(BIN)/python -m validation.gallery

models: .venv/.all
	$(BIN)/python -m validation.retrain

md: .venv/.all
	for recipe in validation/md/*.yaml validation/md/plasma/*.yaml; do \
	  $(BIN)/spectralkin md $$recipe --workers 2 || exit; done
	$(BIN)/python -m validation.reduce
	$(BIN)/python -m validation.rebuild

fuzz: .venv/.all
	FUZZ_SECONDS=600 $(BIN)/pytest -q tests/trajectories/test_random_files.py tests/jobs/test_sweep.py \
	  tests/cases/test_random_cases.py

lowest:
	PYTHON=$(PYTHON) sh tests/lowest.sh

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.all: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet torch==2.13.0 --editable ".[learn,md,cluster,mpi,formats,dev]"
	touch $@ .venv/.core
