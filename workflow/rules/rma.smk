rule check:
    """Refuse bad CEL files and a wrong CDF, before any long step."""
    input:
        cels=cels,
        cdf=(
            here("resources/example/hu6800cdf.rda")
            if PLAN.route == "example" and not SETTINGS["cdf"]
            else own("cdf")
        ),
        stale=if_stale("check"),
    output:
        arrays=result("work/arrays.h5ad"),
        layout=result("work/cdf.rds"),
        record=result("work/software/check.json"),
    log:
        result("logs/check.log"),
    benchmark:
        result("benchmarks/check.tsv")
    priority: 4
    conda:
        environment("check")
    threads: 2
    resources:
        mem_mb=array_memory(1500, {"affy": (500, 0), "oligo": (300, 0)}),
        runtime=60,
    params:
        cdf_package=None if PLAN.cdf_file else PLAN.cdf,
        settings=settings("trust_cdf"),
        contents=arrays_and_layout,
        package=lambda wildcards: installed(PLAN.layout_package(chip())),
        unlisted=PLAN.unlisted("cels", "cdf"),
        recipe=recipe("check"),
    script:
        "../../scripts/check.py"


rule rma:
    """Knows no names of samples, and no times, so a change to those never reruns it."""
    input:
        arrays=result("work/arrays.h5ad"),
        layout=result("work/cdf.rds"),
        cels=cels,
        stale=if_stale("rma"),
    output:
        rma=result("work/rma.h5ad"),
        record=result("work/software/rma.json"),
    log:
        result("logs/rma.log"),
    benchmark:
        "" if CACHING else result("benchmarks/rma.tsv")  # Snakemake caches no rule that has one
    cache: CACHING
    priority: 4
    conda:
        environment("rma")
    threads: 1
    resources:
        mem_mb=array_memory(1000, {"affy": (200, 15), "oligo": (500, 48)}),
        runtime=120,
    params:
        unlisted=PLAN.unlisted("cels"),
        recipe=recipe("rma"),
    script:
        "../../scripts/rma.py"


rule chips:
    """Runs beside RMA, which has one thread. Only qc waits for it."""
    input:
        arrays=result("work/arrays.h5ad"),
        cels=cels,
        stale=if_stale("chips"),
    output:
        chips=result("work/chips.h5ad"),
        record=result("work/software/chips.json"),
    log:
        result("logs/chips.log"),
    benchmark:
        result("benchmarks/chips.tsv")
    priority: 1
    conda:
        environment("chips")
    threads: 1
    resources:
        mem_mb=array_memory(600, {"affy": (300, 0), "oligo": (300, 0)}),
        runtime=60,
    params:
        unlisted=PLAN.unlisted("cels"),
        recipe=recipe("chips"),
    script:
        "../../scripts/chips.py"


rule expression:
    input:
        rma=result("work/rma.h5ad"),
        arrays=result("work/arrays.h5ad"),
        samples=own("samples") if PLAN.route == "arrays" else [],
        geo_sheet=result("work/geo_sheet.json") if PLAN.route == "geo" else [],
        stale=if_stale("expression"),
    output:
        study=result("expression.h5ad"),
        labels=result("work/labels.json"),
        record=result("work/software/expression.json"),
    log:
        result("logs/expression.log"),
    benchmark:
        result("benchmarks/expression.tsv")
    localrule: True
    conda:
        environment("label_arrays")
    threads: 1
    resources:
        mem_mb=memory(600, 1),
        runtime=10,
    params:
        example=asdict(PLAN.sheet) if PLAN.route == "example" else None,
        settings=settings(*STUDY_KEYS),
        unlisted=PLAN.unlisted("samples"),
        recipe=recipe("label_arrays"),
    script:
        "../../scripts/label_arrays.py"
