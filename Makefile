PYTHON ?= python3
BIN := .venv/bin
EVERYTHING := ".[dask,postgres,mysql,s3,dev]"
# uv is the quicker. It does not read pip's settings, so pip takes over where it finds no index.
install = $(BIN)/uv pip install --quiet --python .venv $(2) --constraint requirements.lock --editable $(1) \
	|| $(call with_pip,--editable $(1))
with_pip = ($(BIN)/python -m ensurepip >/dev/null && $(BIN)/python -m pip install --quiet --constraint requirements.lock $(1))

.PHONY: demo kernels test trials superset bench lint docs lock

# Or every process would compile what it imports again.
export PYTHONDONTWRITEBYTECODE :=

demo: .venv/product
	$(BIN)/watchbill demo

# Optional: without it, each worker of the first test run compiles them all.
kernels: .venv/installed
	NUMBA_CACHE_DIR=$(CURDIR)/.numba_cache $(BIN)/python -c \
		'from watchbill.precompile import STAGES; [compile_kernels() for compile_kernels in STAGES.values()]'

test: .venv/installed .venv/old-duckdb
	$(BIN)/pytest -m "not long" -n 2 --dist loadfile --no-loadscope-reorder $(TESTS)

# These often wait for a server or a clock, so a third worker has a core to use.
trials: .venv/installed .venv/old-duckdb
	$(BIN)/pytest -m long -n 3 --dist loadfile --no-loadscope-reorder $(TESTS)

# The dashboard, in a real Superset and browser. It needs PostgreSQL and Chromium, as the tests do.
superset: .venv/installed .superset/bin/superset
	WATCHBILL_TESTS_NEED_SERVERS=1 $(BIN)/pytest tests/superset/trial.py

# Superset 6.1 needs the last three, and does not say so.
.superset/bin/superset: | .venv/installed
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .superset
	$(BIN)/uv pip install --quiet --python .superset "apache-superset>=6.1,<7" duckdb-engine psycopg2-binary \
		rich cachetools "flask-caching<2.4"

# The S3 store of the tests. PostgreSQL and MariaDB come from the system.
.venv/seaweedfs: | .venv/installed
	micromamba create --yes --quiet --prefix $(CURDIR)/$@ --channel conda-forge seaweedfs

# Releases that BI drivers still carry. A newer Python has no build of them, and skips their test.
.venv/old-duckdb: | .venv/installed
	for release in 1.0.0 1.1.3; do \
		$(BIN)/uv pip install --quiet --python .venv --only-binary :all: --target $@/$$release duckdb==$$release || true; \
	done

bench: .venv/installed
	$(BIN)/uv pip install --quiet --python .venv --constraint requirements.lock --group bench \
		|| ($(call with_pip,"pip>=25.1") && $(call with_pip,--group bench))
	@# Ciw installs its own tests, which would hide ours from `make lint`.
	rm -rf .venv/lib/python*/site-packages/tests
	$(BIN)/python -m benchmarks $(ONLY)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python docs/generate.py

# Pins for every platform and Python from 3.11, with no download address.
lock: .venv/installed
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed.")'
	$(PYTHON) -m venv --without-pip .venv
	$(PYTHON) -m pip --python .venv install --quiet --constraint requirements.lock uv 2>/dev/null || $(call with_pip,uv)

.venv/product: pyproject.toml requirements.lock | $(BIN)/uv
	$(call install,.)
	touch $@

.venv/installed: pyproject.toml requirements.lock | $(BIN)/uv
	$(call install,$(EVERYTHING),--compile-bytecode)
	touch $@
