cores: all
# After a kill, the same command must finish the run. The workflow holds a lock of its own, which
# cannot go stale.
rerun-incomplete: true
nolock: true
# The rules' priorities give the order, so no solver need be started for each job.
scheduler: greedy
