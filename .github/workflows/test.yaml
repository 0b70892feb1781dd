name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: make test-all

  current-r:
    name: tests and the pip route on Debian 13, with R 4.5
    runs-on: ubuntu-24.04
    container: debian:13
    timeout-minutes: 60
    env:
      LANG: C.UTF-8
    steps:
      - run: apt-get update -qq && apt-get install -qq -y ca-certificates git make
      - uses: actions/checkout@v7
      - name: Let git read a checkout that another user owns
        run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: make test-all
      - name: Install with pip, and run the example with the system's R
        run: |
          python3 -m venv /opt/lab && /opt/lab/bin/pip install .
          mkdir /opt/example && cd /opt/example && /opt/lab/bin/hstflow run

  example:
    name: example under conda (${{ matrix.os }})
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, macos-15] # the second is Apple silicon
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v7
      - uses: conda-incubator/setup-miniconda@v4
        with:
          miniforge-version: latest
          channel-priority: strict
          python-version: "3.12"
      - run: python -m pip install .
      - name: Run the example, and compare its calls with the simulated truth
        run: |
          mkdir "$RUNNER_TEMP/example" && cd "$RUNNER_TEMP/example"
          hstflow run --use-conda
          python - <<'END'
          import pandas as pd
          called = pd.read_csv("results/genes.tsv", sep="\t")["pattern"]
          truth = pd.read_csv("resources/example/simulated_truth.tsv", sep="\t")["pattern"]
          assert (called == truth).mean() > 0.9
          END
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: example-${{ matrix.os }}
          path: |
            ${{ runner.temp }}/example/results/report.html
            ${{ runner.temp }}/example/results/logs
