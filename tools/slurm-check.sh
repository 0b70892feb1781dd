#!/bin/sh
# Runs the example and a small simulation through the Slurm profile, in results/slurm-check.
set -eu
cd "$(dirname "$0")/.."
rm -rf results/slurm-check
# A test cluster keeps no accounts, and answers only to squeue.
sacct -n -X >/dev/null 2>&1 || set -- --slurm-no-account --slurm-status-command squeue \
  --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2
snakemake all simulation --profile profiles/slurm --directory results/slurm-check "$@" \
  --cores 2 --config 'simulation={datasets: 2, genes: 1000}'
