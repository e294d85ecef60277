PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := -m pip install --quiet --disable-pip-version-check
# Coverage cannot see into compiled code, so these run again with the compiler off.
KERNEL_TESTS := tests/_core tests/_families/arls/test_recursion.py tests/_families/band/test_kernels.py \
	tests/_bootstrap/test_scans.py tests/_families/vector/test_several_series.py \
	-k "not several_series or twin"

.PHONY: demo test lint docs coverage bench integrations oldest

# Agg opens no window, so the demo never waits for one to be closed.
demo: $(VENV)/.plot
	MPLBACKEND=Agg $(BIN)/python -W "ignore:FigureCanvasAgg" examples/lynx_and_sunspots.py
	@echo
	@echo "To see its pictures too: $(BIN)/python examples/lynx_and_sunspots.py"

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.docs
	$(BIN)/python -m sphinx -q -W --keep-going docs docs/_build

coverage: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --cov --cov-report=
	NUMBA_DISABLE_JIT=1 SKTAR_EXAMPLES=10 $(BIN)/python -m pytest -q -n auto $(KERNEL_TESTS) \
		--cov --cov-append --cov-report=term-missing:skip-covered --cov-fail-under=95

bench: $(VENV)-peers/.ready
	$(VENV)-peers/bin/python -m benchmarks $(TOPICS)

integrations: $(VENV)-peers/.ready
	$(VENV)-peers/bin/python -m pytest -q tests/integrations

oldest: $(VENV)-oldest/.ready
	$(VENV)-oldest/bin/python -m pytest -q tests/_base/test_sklearn_checks.py tests/preprocessing

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python $(INSTALL) -e .
	touch $@

$(VENV)/.dev $(VENV)/.docs $(VENV)/.plot: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python $(INSTALL) -e ".[$*]"
	touch $@

# The peers hold numba and pandas back, so they get an environment of their own.
$(VENV)-peers/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(INSTALL) -e ".[bench]" skforecast mlforecast sktime pytest hypothesis
	touch $@

$(VENV)-oldest/.ready: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(INSTALL) -e . "scikit-learn==1.6.*" "pandas==2.2.*" pytest hypothesis
	touch $@
