# Each target sets up .venv by itself. PYTHON must be 3.10 or later.
PYTHON ?= python3
BIN := .venv/bin
PG := $(BIN)/passivegrasp

.PHONY: demo test lint docs bench reproduce differential schema

demo: .venv/.runtime
	@mkdir -p out
	@printf "\n== From a hand's file and a scan to a slip load, beside the one that MuJoCo finds\n"
	cd out && ../$(BIN)/python ../examples/hand_and_scan.py
	@printf '\n== The same two files with no pose: plan a grasp, and find its weakest direction\n'
	$(PG) plan out/hand.xml out/potato.ply --scale 0.001 --density 1080 --count 3 --candidates 24 -o out/grasps
	$(PG) hold out/grasps/grasp_1.json

test: .venv/.development
	$(BIN)/python -m pytest

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.development
	$(BIN)/mkdocs build

bench: .venv/.development
	$(BIN)/python -m benchmarks.engines
	$(BIN)/python -m benchmarks.imported
	$(BIN)/python -m benchmarks.sizing
	$(BIN)/python -m benchmarks.first_use

reproduce: .venv/.development
	$(BIN)/python -m benchmarks.reproduce

differential: .venv/.development
	$(BIN)/python -m benchmarks.differential

schema: .venv/.runtime
	$(BIN)/python -c "from passivegrasp.files.schema import write_schema; write_schema()"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10) and "Python 3.10 or later is needed; try: make PYTHON=python3.10")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.development: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[dev,scip,gurobi]"
	@touch $@ .venv/.runtime
