# With groups, the rules from fit to figures run once for each group and each contrast.
wildcard_constraints:
    arm="(groups|contrasts)/[^/]+",


checkpoint group_times:
    """For a matrix whose samples only a job can read."""
    input:
        study=result("expression.h5ad"),
        stale=if_stale("group_times"),
    output:
        times=result("work/group_times.json"),
        record=result("work/software/group_times.json"),
    log:
        result("logs/group_times.log"),
    benchmark:
        result("benchmarks/group_times.tsv")
    localrule: True
    conda:
        environment("group_times")
    threads: 1
    resources:
        mem_mb=memory(600, 2),
        runtime=10,
    params:
        recipe=recipe("group_times"),
    script:
        "../../scripts/group_times.py"
