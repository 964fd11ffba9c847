PYTHON ?= python3
BIN := .venv/bin

# Without cached bytecode, each of 40 daemons would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-all lint mutation benchmarks

install: .venv/installed

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable '.[all]'
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@

demo: .venv/installed
	$(BIN)/ndnlite demo

# Each worker of pytest has one core, and more threads in numpy would only spin.
test test-all: export OPENBLAS_NUM_THREADS = 1

# Tests of whole networks run in real time, so they take their turns alone.
test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m 'not network and not slow and not peer'
	$(BIN)/pytest -q -m 'network and not slow and not peer'

test-all: test
	$(BIN)/pytest -q -m 'slow or peer'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutation: .venv/installed-dev
	$(BIN)/pip install --quiet --no-compile 'mutmut>=3.8,<4'
	$(BIN)/python tests/mutation/run.py $(ARGS)

# The benchmarks measure the compiled build, which an editable install is not.
benchmarks:
	$(PYTHON) -m venv build/venv
	build/venv/bin/pip install --quiet '.[all]' libcachesim
	build/venv/bin/python benchmarks/run.py $(ARGS)
