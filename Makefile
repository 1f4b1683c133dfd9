PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/runnable
INSTALLED := .venv/installed

# uv compiles nothing as it installs, so Python must be free to keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test lint wheel-check lock

install: $(INSTALLED)

# Only what relgrowth needs to run.
$(RUNNABLE): requirements.lock pyproject.toml
	$(PYTHON) scripts/install.py
	touch $@

# The test tools, Dask and the PostgreSQL driver too.
$(INSTALLED): $(RUNNABLE)
	$(PYTHON) scripts/install.py --dev
	touch $@

demo: $(RUNNABLE)
	$(BIN)/relgrowth demo

# The two workers keep two cores busy, and threads of numpy's own would only spin beside them.
test: $(INSTALLED)
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
		$(BIN)/pytest --numprocesses 2 -o tmp_path_retention_policy=failed

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cd .typing && ../$(BIN)/lint-imports ../pyproject.toml --no-cache

wheel-check: $(INSTALLED)
	bash scripts/check_wheel.sh

lock:
	$(PYTHON) scripts/install.py --lock
