PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: setup compile demo serve lint test openapi

demo: compile
	$(BIN)/python examples/demo.py

serve: compile
	$(BIN)/survcdf serve

# The tests start many processes, which load far faster from bytecode.
test: lint compile
	$(BIN)/python -m compileall -q estimation worker service survcdf
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: setup
	$(BIN)/python -m service.specification

compile: setup
	$(BIN)/python -c 'from estimation.pipeline import warm_up; warm_up()'

setup: $(UV)
	$(UV) sync --quiet --frozen --inexact --compile-bytecode --python $(PYTHON)

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check uv
