__use_yte__: true
__definitions__:
  - import os, sys
# This profile wins over any other, and a number of cores would cap the threads of a cluster's jobs.
? >-
  ?if not os.environ.get("SNAKEMAKE_PROFILE") and
  not {"--profile", "--executor", "-e"} & {word.partition("=")[0] for word in sys.argv}
: cores: all
# After a kill, the same command must finish the run. The workflow holds a lock of its own, which
# cannot go stale.
rerun-incomplete: true
nolock: true
# A param has the hash of each step's code, so a new install of the same code need rerun nothing.
rerun-triggers: [mtime, params, input, software-env]
# The rules' priorities give the order, so no solver need be started for each job.
scheduler: greedy
