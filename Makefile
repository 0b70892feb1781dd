export PATH := $(CURDIR)/.venv/bin:$(PATH)
SMK := Snakefile workflow
PYTEST := OPENBLAS_NUM_THREADS=1 pytest -n 2

.PHONY: run test test-all setup lint format benchmark slurm

run: setup
	@PYTHONPATH=scripts python -m hstflow.cli run

test: lint
	@sh tools/setup.sh test
	$(PYTEST) -m "not long" --dist worksteal

test-all: test
	$(PYTEST) -m long --dist loadfile --no-loadscope-reorder

setup:
	@sh tools/setup.sh

lint: setup
	ruff check .
	ruff format --check .
	mypy
	PYTHONPATH=scripts lint-imports --no-cache
	snakefmt --check $(SMK)
	snakemake --lint
	check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yaml
	check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

format: setup
	ruff check --fix --exit-zero --quiet .
	ruff format .
	snakefmt $(SMK)
	find config envs scripts workflow/Snakefile workflow/rules workflow/schemas -type f ! -name '*.pyc' | LC_ALL=C sort >workflow/files.txt

# DATA is a folder that holds the public studies; see docs/validation.md.
benchmark:
	@sh tools/setup.sh test
	PYTHONPATH=scripts python benchmarks/accuracy.py $(DATA)
	PYTHONPATH=scripts python benchmarks/worst_runs.py $(DATA)
	PYTHONPATH=scripts python benchmarks/replication.py $(DATA)
	PYTHONPATH=scripts python benchmarks/intervals.py $(DATA)
	PYTHONPATH=scripts python benchmarks/waves.py $(DATA)
	PYTHONPATH=scripts python benchmarks/additions.py $(DATA)
	PYTHONPATH=scripts python benchmarks/groups.py $(DATA)
	PYTHONPATH=scripts python benchmarks/cultures.py $(DATA)
	PYTHONPATH=scripts python benchmarks/truths.py $(DATA)
	PYTHONPATH=scripts python benchmarks/designs.py $(DATA)
	PYTHONPATH=scripts python benchmarks/enrichment.py $(DATA)
	PYTHONPATH=scripts python benchmarks/questions.py $(DATA)
	PYTHONPATH=scripts python benchmarks/speed.py $(DATA)

# On a cluster, leave WITH_SLURM empty. Otherwise it is a command that runs its arguments beside one.
slurm: setup
	$(WITH_SLURM) sh tools/slurm-check.sh
