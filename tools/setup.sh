#!/bin/sh
# Installs what is missing: system packages on Debian or Ubuntu, then .venv. `test` adds the
# packages that only the tests and benchmarks use.
set -eu
cd "$(dirname "$0")/.."

packages="r-base-dev libtirpc-dev r-bioc-affy r-bioc-oligo r-bioc-makecdfenv r-bioc-limma
  r-bioc-edger r-bioc-go.db r-bioc-org.hs.eg.db r-bioc-summarizedexperiment"
if [ "${1:-}" = test ]; then
  packages="$packages r-bioc-all r-bioc-qusage r-bioc-tximport"
  # Ubuntu's Chromium is a snap; without a browser, the one test that needs it is skipped.
  if grep -qs '^ID=debian' /etc/os-release; then packages="$packages chromium chromium-driver"; fi
fi

find_python() {
  for name in python3 python3.11 python3.12 python3.13 python3.14; do
    if "$name" -c 'import ensurepip, os, sys, sysconfig
assert (3, 11) <= sys.version_info < (3, 15) and os.path.exists(sysconfig.get_path("include") + "/Python.h")
' 2>/dev/null; then
      echo "$name"
      return
    fi
  done
}

if command -v apt-get >/dev/null; then
  if [ -z "$(find_python)" ]; then
    python=python3
    if grep -qs 'VERSION_ID="22.04"' /etc/os-release; then python=python3.11; fi
    packages="$packages $python-venv $python-dev"
  fi
  missing=
  for package in $packages; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing="$missing $package"
  done
  if [ -n "$missing" ]; then
    echo "Installing system packages with apt-get:$missing"
    sudo=
    if [ "$(id -u)" != 0 ]; then sudo=sudo; fi
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
  fi
elif ! command -v R >/dev/null; then
  echo "This is not Debian or Ubuntu, and R is missing. Install conda and Snakemake, and run" >&2
  echo "  snakemake --use-conda" >&2
  exit 1
fi

if ! cmp -s requirements.txt .venv/installed.txt; then
  python=$(find_python)
  [ -n "$python" ] || { echo "Python 3.11 to 3.14 is needed, with venv and its headers." >&2; exit 1; }
  echo "Installing Snakemake and the Python packages of requirements.txt into .venv"
  [ -x .venv/bin/pip ] || "$python" -m venv .venv
  .venv/bin/python -m pip install --quiet --disable-pip-version-check -r requirements.txt
  cp requirements.txt .venv/installed.txt
fi

# Jobs write nothing beside the code, so each would compile the library's source again.
.venv/bin/python -m compileall -q scripts/hstflow >/dev/null || true
