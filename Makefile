# Each target sets up what it needs in .venv. ARGS goes to Snakemake, pytest or the benchmark:
#     make study ARGS=--dry-run
#     make test ARGS=tests/cli

# The first of these that is Python 3.11 or later.
PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)

# Without bytecode, every job would compile its imports again.
unexport PYTHONDONTWRITEBYTECODE

LOCK = requirements.lock
RUN = .venv/bin/python -m
INSTALL = $(RUN) uv pip install --python .venv/bin/python \
	--constraints $(LOCK) --build-constraints $(LOCK)

.PHONY: study test test-fast benchmark lint wheels docs lock clean

study: .venv/has-package
	$(RUN) ancpkg run $(ARGS)

test: .venv/has-tools
	$(RUN) pytest --numprocesses auto --dist worksteal $(ARGS)

test-fast: .venv/has-tools
	$(RUN) pytest --numprocesses auto --dist worksteal -m 'not slow' $(ARGS)

benchmark: .venv/has-tools
	$(RUN) benchmarks $(ARGS)

lint: .venv/has-tools
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/lint-imports

wheels: .venv/has-uv
	.ci/wheels

docs: .venv/has-tools
	$(RUN) ancpkg.settings.reference > docs/settings.md
	$(RUN) ancpkg run
	$(RUN) docs.pictures

# Keeps the pins that still fit; `make lock ARGS=--upgrade` renews them all.
lock: .venv/has-uv
	$(RUN) uv pip compile --quiet --universal --no-header --no-annotate --python-version 3.11 \
		--all-extras --output-file $(LOCK) $(ARGS) pyproject.toml

clean:
	rm -rf .venv .snakemake .mypy_cache .pytest_cache .ruff_cache dist
	find results -mindepth 1 -maxdepth 1 ! -name README.md -exec rm -rf {} +
	find . -name __pycache__ -type d -prune -exec rm -rf {} +

.venv/has-uv:
	$(or $(PYTHON),$(error Python 3.11 or later was not found; name it with PYTHON=...)) -m venv .venv
	$(RUN) pip install --quiet --disable-pip-version-check --constraint $(LOCK) uv
	touch $@

.venv/has-package: .venv/has-uv pyproject.toml $(LOCK)
	$(INSTALL) --editable .
	touch $@

# On some platforms cmsisdsp is built from source. Without a C compiler it is left out.
.venv/has-tools: .venv/has-package
	$(INSTALL) --editable '.[dev]' || { \
		echo 'Trying again without cmsisdsp; the tests that need it will be skipped.' \
		&& echo cmsisdsp > .venv/excluded.txt \
		&& $(INSTALL) --excludes .venv/excluded.txt --editable '.[dev]'; }
	touch $@
