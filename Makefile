PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test test-all lint

example: .venv/ready  ## generate a graph, hide 30% of its nodes, find its communities and score them
	$(BIN)/kromfac generate --graph 4 --output example/whole --overwrite
	$(BIN)/kromfac sample example/whole/edges.txt --truth example/whole/truth.txt \
		--method rn --keep 0.7 --output example/seen --overwrite
	$(BIN)/kromfac detect example/seen/edges.txt --total-nodes 10000 \
		--output example/result --overwrite
	$(BIN)/kromfac score example/seen/truth.txt example/result

test: .venv/ready
	$(BIN)/pytest -q -m "not slow"

test-all: .venv/ready  ## also the tests on executor processes, which take minutes
	$(BIN)/pytest -q

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/ready: pyproject.toml constraints/spark4.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints/spark4.txt --editable '.[dev]'
	touch $@
