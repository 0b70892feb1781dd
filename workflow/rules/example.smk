EXAMPLE = PLAN.example_sheet({})


rule example:
    """Simulate 15 CEL files in the design of the paper."""
    output:
        cels=EXAMPLE.column("file"),
        cdf="resources/example/hu6800cdf.rda",
        truth="resources/example/simulated_truth.tsv",
    log:
        "results/logs/example.log",
    benchmark:
        "results/benchmarks/example.tsv"
    conda:
        "../../envs/example.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        times=[EXAMPLE.times.index(time) for time in EXAMPLE.column("time")],
        code=code("example"),
    script:
        "../../scripts/example.py"
