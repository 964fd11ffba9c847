PYTHON ?= python3
BIN := .venv-dev/bin
SOURCES := pyproject.toml setup.py $(shell find ndnlite emulation -name __pycache__ -prune -o -type f -print)

# Without cached bytecode, each of 40 daemons would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install wheel dependencies demo develop test test-all lint mutation benchmarks thesis

# .venv is for users: a copy of the package, compiled where there is a C compiler.
install: .venv/built

.venv/built: $(SOURCES)
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	$(MAKE) --no-print-directory -j2 wheel dependencies
	.venv/bin/pip install --quiet --no-compile --no-deps --force-reinstall build/wheel/*.whl
	touch $@

# Compiling takes a minute on one core, so the dependencies are installed meanwhile.
wheel:
	rm -rf build/lib* build/bdist* build/wheel
	.venv/bin/pip wheel --quiet --no-deps --wheel-dir build/wheel .

dependencies:
	mkdir -p build
	.venv/bin/python -c "$$REQUIREMENTS" > build/requirements.txt
	.venv/bin/pip install --quiet --no-compile --requirement build/requirements.txt

export define REQUIREMENTS
import tomllib
project = tomllib.load(open("pyproject.toml", "rb"))["project"]
extras = [rows for name, rows in project["optional-dependencies"].items() if name not in ("all", "dev")]
print(*sum(extras, project["dependencies"]), sep="\n")
endef

demo: .venv/built
	.venv/bin/ndnlite demo

# .venv-dev is for contributors: it runs the checkout itself, as plain Python.
develop: .venv-dev/installed

.venv-dev/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv-dev
	$(BIN)/pip install --quiet --no-compile --editable '.[dev]'
	touch $@

# Each worker of pytest has one core, and more threads in numpy would only spin.
test test-all: export OPENBLAS_NUM_THREADS = 1

# Tests of whole networks run in real time, so they take their turns alone.
test: .venv-dev/installed
	$(BIN)/pytest -q -n 2 -m 'not network and not slow and not peer'
	$(BIN)/pytest -q -m 'network and not slow and not peer'

test-all: test
	$(BIN)/pytest -q -m 'slow or peer'

lint: .venv-dev/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutation: .venv-dev/installed
	$(BIN)/pip install --quiet --no-compile 'mutmut>=3.8,<4'
	$(BIN)/python tests/mutation/run.py $(ARGS)

benchmarks: .venv/built
	.venv/bin/pip install --quiet --no-compile libcachesim
	.venv/bin/python benchmarks/run.py $(ARGS)

thesis: .venv/built
	.venv/bin/python benchmarks/run.py thesis $(ARGS)
