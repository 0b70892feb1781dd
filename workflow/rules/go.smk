rule annotate:
    input:
        study=rules.expression.output.study if PLAN.route == "matrix" else [],
        arrays=[] if PLAN.route == "matrix" else rules.check.output.arrays,
        files=verbatim(
            [
                path
                for key, path in PLAN.files.items()
                if key == "annotation" or key.startswith("go.")
            ]
        ),
        chip=known_chip,
    output:
        annotation="results/work/annotation.h5ad",
        software="results/work/software/annotate.json",
    log:
        "results/logs/annotate.log",
    benchmark:
        "results/benchmarks/annotate.tsv"
    priority: 2  # so that wrong annotation is refused early
    conda:
        environment(PLAN.annotation_environment)
    threads: 1
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        sources=verbatim(
            {"annotation": PLAN.annotation}
            | {key: SETTINGS["go"][key] for key in ("ontology", "gaf", "gmt")}
        ),
        code=code("annotate"),
    script:
        "../../scripts/annotate.py"


rule enrich:
    input:
        decoded=rules.decode.output.decoded,
        annotation=rules.annotate.output.annotation,
    output:
        table=table(f"{ARM}go", "Clusters"),
        timing=f"results/{ARM}go_timing.tsv",
        terms=f"results/work/{ARM}terms.h5ad",
        software=f"results/work/{ARM}software/enrich.json",
    log:
        f"results/logs/{ARM}enrich.log",
    benchmark:
        f"results/benchmarks/{ARM}enrich.tsv"
    priority: 2
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 3),
        runtime=10,
    params:
        sizes={key: SETTINGS["go"][key] for key in ("min_genes", "max_genes")},
        code=code("enrich"),
    script:
        "../../scripts/enrich.py"
