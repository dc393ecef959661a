PYTHON ?= python3
BIN := .venv/bin
UV ?= $(or $(shell command -v uv),$(BIN)/uv)
PRODUCT := .venv/installed-product
TOOLS := .venv/installed-tools

# pip would spend most of its time byte-compiling files that are never imported. Python compiles the rest on first use,
# and must be allowed to keep them, which many container images forbid.
unexport PYTHONDONTWRITEBYTECODE
# uv is several times as fast, so pip fetches it if it is missing. uv reads none of pip's settings: it is not fetched if
# those name another index, it is handed their constraints, and pip takes over if it fails. `make UV=` uses pip alone.
pip_setting = $$($(BIN)/pip config list | sed -n "s/^[^.]*\.$(1)='\(.*\)'/\1/p" | head -n 1)
fetch_uv = test -n "$(call pip_setting,index-url)$(call pip_setting,no-index)" || $(BIN)/pip install --quiet uv || true
uv_install = command -v "$(UV)" > /dev/null && UV_CONSTRAINT="$${UV_CONSTRAINT:-$(call pip_setting,constraint)}" \
	"$(UV)" pip install --quiet --python $(BIN)/python --editable $(1)
install = @echo "Installing $(1) into .venv"; $(uv_install) || $(BIN)/pip install --quiet --no-compile --editable $(1)

CREWS := --trucks 2 --start 22:00 --shift-minutes 360 --speed-kmh 15 --minutes-per-stop 3 --minutes-per-bike 0.5

.PHONY: demo demo-study demo-night test quick lint docs

# Most of a first demo is compiling, and its two halves need different kernels, so they run side by side.
demo: $(PRODUCT)
	@mkdir -p runs
	@$(MAKE) --no-print-directory --jobs 2 demo-study demo-night
	@cat runs/demo-night.log
	@echo
	@echo "All of this is on a synthetic city. Open these in a browser:"
	@echo "  runs/demo-backtest/report.html   the riders that two trucks would have saved"
	@echo "  runs/demo-night/sheets.html      the drivers' sheets for one night"
	@echo "  runs/demo/report.html            a study of three algorithms"
	@echo "'$(BIN)/dockshift ui' shows them all in MLflow."

demo-study:
	$(BIN)/dockshift study smoke --out runs/demo --ray local

demo-night:
	@( set -ex; \
	$(BIN)/dockshift backtest --policy sheets --policy lookahead $(CREWS) --out runs/demo-backtest; \
	$(BIN)/python examples/synthetic_night.py runs/demo-city 2024-04-09T21:30; \
	$(BIN)/dockshift tonight runs/demo-city --status runs/demo-city/station_status.json --date 2024-04-10 --timed $(CREWS) --out runs/demo-night \
	) > runs/demo-night.log 2>&1 || { cat runs/demo-night.log; false; }

test: $(TOOLS)
	$(BIN)/pytest

quick: $(TOOLS)
	$(BIN)/pytest -m "not slow" --numprocesses auto --dist loadfile

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(TOOLS)
	$(BIN)/mkdocs build

$(PRODUCT): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "dockshift needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	@$(if $(filter $(BIN)/uv,$(UV)),$(fetch_uv))
	$(call install,.)
	touch $@

$(TOOLS): $(PRODUCT)
	$(call install,'.[dev]')
	touch $@
