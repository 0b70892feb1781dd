# Needs snakemake-executor-plugin-slurm. Each rule declares its threads, memory and run time, and
# the short ones are local rules, which run where Snakemake does.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60
# default-resources:
#   slurm_account: my_lab
#   slurm_partition: normal
