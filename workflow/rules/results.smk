rule clusters:
    input:
        study=rules.expression.output.study if PLAN.grouped else [],
        decoded=rules.decode.output.decoded,
        annotation=rules.annotate.output.annotation,
    output:
        genes=table(f"{ARM}genes", "Genes"),
        by_gene=table(f"{ARM}by_gene", "Genes"),
        from_first=table(f"{ARM}from_first", "Genes"),
        clusters=table(f"{ARM}clusters", "Clusters"),
        members=directory(f"results/{ARM}clusters"),
        gmt=f"results/{ARM}clusters.gmt",
        fdr=table(f"{ARM}fdr", "Genes"),
        software=f"results/work/{ARM}software/clusters.json",
    log:
        f"results/logs/{ARM}clusters.log",
    benchmark:
        f"results/benchmarks/{ARM}clusters.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 8),
        runtime=10,
    params:
        code=code("clusters"),
    script:
        "../../scripts/clusters.py"


rule collect:
    input:
        study=rules.expression.output.study if PLAN.grouped else [],
        decoded=each_arm([rules.decode.output.decoded]),
        annotation=rules.annotate.output.annotation,
        terms=each_arm([rules.enrich.output.terms]),
        quality=rules.qc.output.quality,
    output:
        result="results/hst.h5ad",
        groups=table("groups", "Genes") if PLAN.grouped else [],
        software="results/work/software/collect.json",
    log:
        "results/logs/collect.log",
    benchmark:
        "results/benchmarks/collect.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(600, 3),
        runtime=10,
    params:
        markers=verbatim(SETTINGS["markers"]),
        code=code("collect"),
    script:
        "../../scripts/collect.py"


rule expression_set:
    input:
        study=rules.expression.output.study,
    output:
        rds="results/expression.rds",
        software="results/work/software/expression_set.json",
    log:
        "results/logs/expression_set.log",
    benchmark:
        "results/benchmarks/expression_set.tsv"
    localrule: True
    conda:
        "../../envs/bioconductor.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        code=code("expression_set"),
    script:
        "../../scripts/expression_set.py"


rule summarized_experiment:
    input:
        study=rules.expression.output.study if PLAN.grouped else [],
        decoded=each_arm([rules.decode.output.decoded]),
        annotation=rules.annotate.output.annotation,
    output:
        rds="results/hst.rds",
        software="results/work/software/summarized_experiment.json",
    log:
        "results/logs/summarized_experiment.log",
    benchmark:
        "results/benchmarks/summarized_experiment.tsv"
    priority: 2  # loading its R package is slow, so it should not be left to run alone
    localrule: True
    conda:
        "../../envs/bioconductor.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, 6),
        runtime=10,
    params:
        code=code("summarized_experiment"),
    script:
        "../../scripts/summarized_experiment.py"
