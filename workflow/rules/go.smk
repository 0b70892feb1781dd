rule annotate:
    input:
        study=result("expression.h5ad") if PLAN.route == "matrix" else [],
        arrays=[] if PLAN.route == "matrix" else result("work/arrays.h5ad"),
        annotation=own("annotation"),
        ontology=own("ontology"),
        gaf=own("gaf"),
        gmt=own("gmt"),
        stale=if_stale("annotate"),
    output:
        annotation=result("work/annotation.h5ad"),
        record=result("work/software/annotate.json"),
    log:
        result("logs/annotate.log"),
    benchmark:
        result("benchmarks/annotate.tsv")
    priority: 2  # so that wrong annotation is refused early
    conda:
        environment("annotate")
    threads: 1
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        settings=settings("go.ontology", "go.gaf", "go.gmt") | {"annotation": PLAN.annotation},
        package=lambda wildcards: installed(PLAN.annotation_package(chip())),
        unlisted=PLAN.unlisted("annotation", "ontology", "gaf", "gmt"),
        recipe=recipe("annotate"),
    script:
        "../../scripts/annotate.py"


rule enrich:
    input:
        decoded=result(f"work/{ARM}decoded.h5ad"),
        annotation=result("work/annotation.h5ad"),
        stale=if_stale("enrich"),
    output:
        table=table(f"{ARM}go", "Clusters"),
        timing=result(f"{ARM}go_timing.tsv"),
        intervals=table(f"{ARM}go_intervals", "Clusters"),
        terms=result(f"work/{ARM}terms.h5ad"),
        record=result(f"work/{ARM}software/enrich.json"),
    log:
        result(f"logs/{ARM}enrich.log"),
    benchmark:
        result(f"benchmarks/{ARM}enrich.tsv")
    priority: 2
    localrule: True
    conda:
        environment("enrich")
    threads: 1
    resources:
        mem_mb=memory(1000, 3),
        runtime=10,
    params:
        settings=settings("go.min_genes", "go.max_genes", "go.match_intensity"),
        recipe=recipe("enrich"),
    script:
        "../../scripts/enrich.py"
