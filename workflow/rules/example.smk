from hstflow.driver.plan import EXAMPLE_FOLDER

EXAMPLE = PLAN.example_sheet({}, EXAMPLE_FOLDER)


rule example:
    """Simulate 15 CEL files in the design of the paper."""
    input:
        stale=if_stale("example"),
    output:
        cels=[here(path) for path in EXAMPLE.column("file")],
        cdf=here("resources/example/hu6800cdf.rda"),
        truth=here("resources/example/simulated_truth.tsv"),
        record=result("work/software/example.json"),
    log:
        result("logs/example.log"),
    benchmark:
        result("benchmarks/example.tsv")
    conda:
        environment("example")
    threads: 1
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        times=[EXAMPLE.times.index(time) for time in EXAMPLE.column("time")],
        recipe=recipe("example"),
    script:
        "../../scripts/example.py"
