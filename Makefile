PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
SOURCES := app policy optimizer sim scenarios
INSTALL := $(BIN)/pip install --quiet --config-settings editable_mode=strict --editable

# A strict editable install links files one by one, so it is redone when the list of files changes.
FILES := $(shell find $(SOURCES) -type f -not -path '*/__pycache__/*' | sort | cksum | cut -d' ' -f1)

.PHONY: app run test lowest lint bench clean

run: .venv/run-$(FILES)
	$(BIN)/foredose run demo

app: .venv/run-$(FILES)
	$(BIN)/foredose app

test: .venv/dev-$(FILES)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal --ignore tests/test_every_command.py

# Every command, from the built wheel, on the oldest libraries that pyproject.toml allows.
# Those libraries warn about their own newer dependencies, so warnings are no errors here.
# It waits for .venv, because both installs write to build/.
lowest: $(LOWEST)/ready | .venv/dev-$(FILES)
	rm -rf build/lib
	$(LOWEST)/bin/pip install --quiet --no-deps --force-reinstall .
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 \
		$(LOWEST)/bin/pytest -W ignore tests/test_every_command.py

lint: .venv/dev-$(FILES)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCES)

# make bench US=runs/us AGES=runs/us-ages PRODUCTS="runs/canada runs/us-products" EPIDEMICS=runs/epidemics \
#   ADMISSIONS=runs/admissions
bench: .venv/dev-$(FILES)
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt
	for name in speed run plan decompositions stress resuming nowcast app; do \
		$(BIN)/python benchmarks/$$name.py $(US) || exit 1; done
	$(if $(AGES),$(BIN)/python benchmarks/ages.py $(AGES),@echo 'Set AGES to run ages.py too.')
	$(if $(PRODUCTS),$(BIN)/python benchmarks/second_doses.py $(PRODUCTS),\
		@echo 'Set PRODUCTS to run second_doses.py too.')
	$(if $(ADMISSIONS),$(BIN)/python benchmarks/real_time.py $(ADMISSIONS),\
		@echo 'Set ADMISSIONS to run real_time.py too.')
	$(if $(EPIDEMICS),$(BIN)/foredose benchmark $(EPIDEMICS) && for name in interval constants proofs; do \
		$(BIN)/python benchmarks/$$name.py $(EPIDEMICS) || exit 1; done; \
		$(BIN)/python benchmarks/solvers.py $(US) $(EPIDEMICS),\
		@echo 'Set EPIDEMICS to run the benchmarks that need it.')

clean:
	rm -rf .venv $(LOWEST) build *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/run-$(FILES): pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	rm -f .venv/run-* .venv/dev-*
	touch $@

.venv/dev-$(FILES): pyproject.toml | $(BIN)/pip
	$(INSTALL) '.[dev]'
	rm -f .venv/run-* .venv/dev-*
	touch $@ .venv/run-$(FILES)

$(LOWEST)/ready: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --requirement $(LOWEST)/pins.txt hypothesis pytest
	touch $@
