rule clusters:
    input:
        study=result("expression.h5ad") if PLAN.grouped else [],
        decoded=result(f"work/{ARM}decoded.h5ad"),
        annotation=result("work/annotation.h5ad"),
        stale=if_stale("clusters"),
    output:
        genes=table(f"{ARM}genes", "Genes"),
        by_gene=table(f"{ARM}by_gene", "Genes"),
        from_first=table(f"{ARM}from_first", "Genes"),
        clusters=table(f"{ARM}clusters", "Clusters"),
        gmt=result(f"{ARM}clusters.gmt"),
        fdr=table(f"{ARM}fdr", "Genes"),
        record=result(f"work/{ARM}software/clusters.json"),
    log:
        result(f"logs/{ARM}clusters.log"),
    benchmark:
        result(f"benchmarks/{ARM}clusters.tsv")
    localrule: True
    conda:
        environment("clusters")
    threads: 1
    resources:
        mem_mb=memory(1000, 8),
        runtime=10,
    params:
        recipe=recipe("clusters"),
    script:
        "../../scripts/clusters.py"


rule collect:
    input:
        study=result("expression.h5ad") if PLAN.grouped else [],
        decoded=each_arm([rules.decode.output.decoded]),
        annotation=result("work/annotation.h5ad"),
        terms=each_arm([rules.enrich.output.terms]),
        answers=each_arm(answers()),
        quality=result("work/quality.h5ad"),
        stale=if_stale("collect"),
    output:
        result=result("hst.h5ad"),
        groups=table("groups", "Genes") if PLAN.grouped else [],
        record=result("work/software/collect.json"),
    log:
        result("logs/collect.log"),
    benchmark:
        result("benchmarks/collect.tsv")
    localrule: True
    conda:
        environment("collect")
    threads: 1
    resources:
        mem_mb=memory(600, 3),
        runtime=10,
    params:
        settings=settings("markers", "groups", *LOOK_KEYS),
        recipe=recipe("collect"),
    script:
        "../../scripts/collect.py"


rule expression_set:
    input:
        study=result("expression.h5ad"),
        stale=if_stale("expression_set"),
    output:
        rds=result("expression.rds"),
        record=result("work/software/expression_set.json"),
    log:
        result("logs/expression_set.log"),
    benchmark:
        result("benchmarks/expression_set.tsv")
    localrule: True
    conda:
        environment("expression_set")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        recipe=recipe("expression_set"),
    script:
        "../../scripts/expression_set.py"


rule summarized_experiment:
    input:
        study=result("expression.h5ad") if PLAN.grouped else [],
        decoded=each_arm([rules.decode.output.decoded]),
        annotation=result("work/annotation.h5ad"),
        answers=each_arm(answers()),
        stale=if_stale("summarized_experiment"),
    output:
        rds=result("hst.rds"),
        record=result("work/software/summarized_experiment.json"),
    log:
        result("logs/summarized_experiment.log"),
    benchmark:
        result("benchmarks/summarized_experiment.tsv")
    priority: 2  # loading its R package is slow, so it should not be left to run alone
    localrule: True
    conda:
        environment("summarized_experiment")
    threads: 1
    resources:
        mem_mb=memory(1500, 6),
        runtime=10,
    params:
        settings=settings("groups"),
        recipe=recipe("summarized_experiment"),
    script:
        "../../scripts/summarized_experiment.py"


rule supplement:
    """A workbook for a paper, and the matrix to deposit."""
    input:
        result=result("hst.h5ad"),
        stale=if_stale("supplement"),
    output:
        workbook=result("supplement.xlsx"),
        matrix=result("expression.tsv.gz"),
        record=result("work/software/supplement.json"),
    log:
        result("logs/supplement.log"),
    benchmark:
        result("benchmarks/supplement.tsv")
    localrule: True
    conda:
        environment("supplement")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        recipe=recipe("supplement"),
    script:
        "../../scripts/supplement.py"
