rule check:
    """Refuse bad CEL files and a wrong CDF, before any long step."""
    input:
        cels=cel_files,
        cdf=verbatim(PLAN.cdf_file),
        chip=known_chip,
    output:
        arrays="results/work/arrays.h5ad",
        layout="results/work/cdf.rds",
        software="results/work/software/check.json",
    log:
        "results/logs/check.log",
    benchmark:
        "results/benchmarks/check.tsv"
    priority: 4
    conda:
        environment(PLAN.rma_environment)
    threads: 2
    resources:
        mem_mb=array_memory(1500, {"affy": (500, 0), "oligo": (300, 0)}),
        runtime=60,
    params:
        cdf_package=None if PLAN.cdf_file else PLAN.cdf,
        code=code("check"),
    script:
        "../../scripts/check.py"


rule rma_template:
    """Knows no sample names or times, so a change to those never reruns it."""
    input:
        arrays=rules.check.output.arrays,
        layout=rules.check.output.layout,
        cels=cel_files,
        chip=known_chip,
    log:
        "results/logs/rma.log",
    priority: 4
    conda:
        environment(PLAN.rma_environment)
    threads: 1
    resources:
        mem_mb=array_memory(1000, {"affy": (200, 15), "oligo": (500, 48)}),
        runtime=120,
    params:
        code=code("rma"),
    script:
        "../../scripts/rma.py"


rule chips:
    """Runs beside RMA, which has one thread. Only qc waits for it."""
    input:
        arrays=rules.check.output.arrays,
        cels=cel_files,
    output:
        chips="results/work/chips.h5ad",
        software="results/work/software/chips.json",
    log:
        "results/logs/chips.log",
    benchmark:
        "results/benchmarks/chips.tsv"
    priority: 1
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=array_memory(600, {"affy": (300, 0), "oligo": (300, 0)}),
        runtime=60,
    params:
        code=code("chips"),
    script:
        "../../scripts/chips.py"


RMA_OUTPUT = {"rma": "results/work/rma.h5ad", "software": "results/work/software/rma.json"}

# Snakemake refuses to cache a rule that has a benchmark.
if CACHING:

    use rule rma_template as rma with:
        output:
            **RMA_OUTPUT,
        cache: True

else:

    use rule rma_template as rma with:
        output:
            **RMA_OUTPUT,
        benchmark:
            "results/benchmarks/rma.tsv"


rule expression:
    input:
        rma=rules.rma.output.rma,
        arrays=rules.check.output.arrays,
        files=cel_files,
    output:
        study="results/expression.h5ad",
        software="results/work/software/expression.json",
    log:
        "results/logs/expression.log",
    benchmark:
        "results/benchmarks/expression.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(600, 1),
        runtime=10,
    params:
        sheet=sheet,
        simulated=PLAN.route == "example",
        code=code("label_arrays"),
    script:
        "../../scripts/label_arrays.py"
