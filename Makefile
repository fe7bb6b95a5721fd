PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench bench-life reproduce

demo: .venv/.has-netsim
	$(BIN)/netsim run town

test: .venv/.has-test
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.has-test
	$(BIN)/python tests/benchmarks/lorawan.py
	$(BIN)/python tests/benchmarks/scheduled.py
	$(BIN)/python tests/benchmarks/nbiot.py
	$(BIN)/python tests/benchmarks/sweep.py

bench-life: .venv/.has-test
	$(BIN)/python tests/benchmarks/battery_life.py

reproduce: .venv/.has-netsim
	for paper in tung mishra moussa zhai liu; do $(BIN)/netsim reproduce $$paper || exit; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "netsim needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.has-netsim: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@ .venv/.has-netsim
