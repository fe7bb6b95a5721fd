PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo quick test lint keys bench bench-time bench-life reproduce

demo: $(VENV)/.has-netsim
	$(BIN)/netsim run town --trace

quick: $(VENV)/.has-test
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow"

test: $(VENV)/.has-test
	$(BIN)/pytest -n 2 --dist worksteal

lint: $(VENV)/.has-test $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

keys: $(VENV)/.has-netsim
	$(BIN)/python tests/docs/key_pages/generate.py

bench: $(VENV)/.has-test
	$(BIN)/python tests/benchmarks/lorawan.py
	$(BIN)/python tests/benchmarks/slotted.py
	$(BIN)/python tests/benchmarks/random_access.py speed
	$(BIN)/python tests/benchmarks/nbiot.py
	$(BIN)/python tests/benchmarks/protocols.py
	$(BIN)/python tests/benchmarks/sweep.py
	$(BIN)/python tests/benchmarks/batteries.py
	$(BIN)/python tests/benchmarks/current_traces.py
	$(BIN)/python tests/benchmarks/uplink_logs.py
	$(BIN)/python tests/benchmarks/calibration.py
	$(BIN)/python tests/benchmarks/planning.py
	$(BIN)/python tests/benchmarks/report.py

bench-time: $(VENV)/.has-test
	$(BIN)/python tests/benchmarks/multi_ap_over_time.py
	$(BIN)/python tests/benchmarks/two_hop.py

bench-life: $(VENV)/.has-test
	$(BIN)/python tests/benchmarks/battery_life.py

reproduce: $(VENV)/.has-netsim
	for paper in tung mishra moussa zhai liu; do $(BIN)/netsim reproduce $$paper || exit; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "netsim needs Python 3.11 to 3.14: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-netsim: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[$*]'
	@touch $@ $(VENV)/.has-netsim
