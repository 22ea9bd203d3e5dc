PYTHON ?= python3
WORKERS ?= 2
LONG ?= slow or cluster
BIN := .venv/bin
PIP_INSTALL := pip install --quiet --disable-pip-version-check
# An editable install ships no kernels, so its build needs none of the libraries.
.venv/ready .venv-lowest/ready .cluster/ready: export HATCH_BUILD_NO_HOOKS = true

.PHONY: example lint test test-slow test-cluster test-lowest test-long test-all

example: .venv/ready  ## generate a graph, hide 30% of its nodes, find its communities and score them
	$(BIN)/kromfac generate --graph 4 --output example/whole --overwrite
	$(BIN)/kromfac sample example/whole/edges.txt --truth example/whole/truth.txt \
		--method rn --keep 0.7 --output example/seen --overwrite
	$(BIN)/kromfac detect example/seen/edges.txt --total-nodes 10000 \
		--output example/result --overwrite
	$(BIN)/kromfac score example/seen/truth.txt example/result

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test: .venv/ready
	$(BIN)/pytest -q -m "not slow and not cluster" --numprocesses $(WORKERS) --dist loadfile

test-slow: .venv/ready  ## executor processes and larger graphs
	$(BIN)/pytest -q -m "slow and not cluster"

test-cluster: .cluster/ready  ## HDFS, S3, YARN, Delta and Iceberg, which the tests start and stop
	$(BIN)/pytest -q tests/cluster

test-long: .cluster/ready  ## the two above, which then share one bundle
	$(BIN)/pytest -q -m "$(LONG)"

test-all: test test-long

test-lowest: .venv-lowest/ready  ## a short run on the lowest versions that pyproject.toml allows
	.venv-lowest/bin/pytest -q -m "not slow" tests/core tests/engine tests/test_api.py \
		tests/test_on_spark.py

.venv/ready: pyproject.toml constraints/spark4.txt
	$(PYTHON) -m venv .venv
	$(BIN)/$(PIP_INSTALL) --constraint constraints/spark4.txt --editable '.[dev]'
	touch $@

# Each requirement NAME>=VERSION of the package is pinned to that version.
.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	sed -n 's/^    "\([a-z0-9-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/pins.txt
	.venv-lowest/bin/$(PIP_INSTALL) --constraint .venv-lowest/pins.txt --editable '.[test]'
	touch $@

.cluster/ready: .venv/ready .cluster/jars/ready
	$(BIN)/$(PIP_INSTALL) --constraint constraints/spark4.txt --editable '.[cluster]'
	touch $@

# One profile at a time, because Maven does not lock its local repository.
.cluster/jars/ready: tests/cluster/pom.xml
	rm -rf $(@D)
	for profile in hadoop s3 tables; do \
		mvn --quiet --batch-mode --file $< --activate-profiles $$profile dependency:copy-dependencies \
			-DincludeScope=runtime -DoutputDirectory="$(CURDIR)/$(@D)/$$profile" || exit; \
	done
	touch $@
