# Each target sets up .venv by itself. PYTHON must be 3.10 or later.
PYTHON ?= python3
BIN := .venv/bin
PG := $(BIN)/passivegrasp

.PHONY: demo test lint docs bench reproduce differential schema

demo: .venv/.runtime
	@printf '\n== The package grasp of the paper: is it stable, how much holds, how hard to squeeze\n'
	$(PG) example package -o out/package.yaml
	$(PG) check out/package.yaml --wrench 0 2.2 0
	$(PG) max out/package.yaml --direction 0 1 0
	$(PG) commands out/package.yaml --wrench 0 1 0
	@printf '\n== A BarrettHand holds a box of 200 g: the same three questions\n'
	$(PG) example barrett -o out/barrett.json
	$(PG) check out/barrett.json --gravity 0 0 -1
	$(PG) max out/barrett.json --direction 0 0 -1
	$(PG) commands out/barrett.json --gravity 0 0 -1
	@printf '\n== From a hand and an object to an answer, and a report\n'
	$(PG) import gripper cylinder:0.02,0.1 --position 0 0 0.06 --euler 90 0 0 --axes xyz --degrees \
		--close --torque 12 --friction 0.7 --mass 0.3 -o out/can.yaml
	$(PG) safe out/can.yaml --gravity 0 -1 0
	$(PG) report out/can.yaml -o out/report.html
	@printf '\n== Plan grasps of a ball, with no pose given\n'
	$(PG) plan three_finger sphere:0.04 --torque 20 --count 3 --candidates 8 -o out/grasps
	@printf '\n== A servo hand in a MuJoCo scene: its slip load, beside the one that MuJoCo finds\n'
	$(PG) hold servo_hand --direction 0 0 -1
	cd out && ../$(BIN)/python ../examples/mujoco_scene.py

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
