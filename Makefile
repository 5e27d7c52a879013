PYTHON ?= python3
BIN := .venv/bin

OLDEST := build/oldest

.PHONY: run test test-oldest lint

run: .venv/installed
	$(BIN)/pns-dist solve maxcut:n=5000,degree=5,seed=1 --backend ray --workers 2 --time-limit 10

test: .venv/installed
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

# The same tests, or those in TESTS, with each dependency at the lower bound that pyproject.toml gives it.
test-oldest: $(OLDEST)/installed
	$(OLDEST)/bin/pytest -q $(or $(TESTS),--numprocesses 2 --dist loadfile)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@

$(OLDEST)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(OLDEST)
	sed -n '/^dependencies/,$$p' $< | grep -oE '[a-z-]+>=[0-9.]+' | sed 's/>=/==/' > $(OLDEST)/floors.txt
	$(OLDEST)/bin/pip install --quiet --no-compile --constraint $(OLDEST)/floors.txt --editable ".[dev]"
	touch $@
