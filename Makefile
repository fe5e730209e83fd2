PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# One thread to a worker, a heap that is not handed back after each solve, and bytecode for the processes that tests start.
LEAN = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 POLARS_MAX_THREADS=1 MALLOC_TOP_PAD_=67108864 PYTHONDONTWRITEBYTECODE=
PYTEST = $(LEAN) $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: demo explore test system lint docs reports

demo: $(VENV)/installed
	mkdir -p build/demo
	$(BIN)/stagestack map naca-ten-stage --speeds 60,70,80,90,100 -o build/demo/ten-stage.h5
	$(BIN)/stagestack plot build/demo/ten-stage.h5 -o build/demo/map.png
	$(BIN)/stagestack report build/demo/ten-stage.h5 -o build/demo/report.html

explore: $(VENV)/installed
	$(BIN)/python -m pip install -q -e '.[explore]'
	$(BIN)/stagestack explore ge-e3-hpc-scheduled

test: $(VENV)/installed-dev
	$(PYTEST) -m "not manual and not system"

system: $(VENV)/installed-dev
	$(PYTEST) -m system

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	rm -rf build/manual
	$(BIN)/sphinx-build -q --fail-on-warning -c tools/manual . build/manual
	$(PYTEST) -m manual tests/test_docs.py tests/test_manual_build.py tests/test_notebook.py
	@echo "Open build/manual/index.html"

reports: $(VENV)/installed
	$(BIN)/stagestack validate -o reports/validation
	cp reports/validation/model_error.csv data/validation/model-error.csv
	$(BIN)/python tools/fits/fit_to_lines.py
	$(BIN)/python tools/manual/number_tables.py
	$(BIN)/python reports/build.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	touch $@ $(VENV)/installed
