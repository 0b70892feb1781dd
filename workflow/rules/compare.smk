rule compare_fit:
    input:
        study=result("expression.h5ad"),
        stale=if_stale("compare_fit"),
    output:
        fit=result("compare/fit_order_{order}.h5ad"),
        record=result("work/compare/{order}/software/compare_fit.json"),
    log:
        result("logs/compare_fit_{order}.log"),
    benchmark:
        result("benchmarks/compare_fit_{order}.tsv")
    wildcard_constraints:
        order="0|1|full",
    conda:
        environment("compare_fit")
    threads: 8
    resources:
        mem_mb=memory(1500, 12),
        runtime=240,
    params:
        settings={"model": SETTINGS["model"] | {"order": 1}},
        recipe=recipe("compare_fit"),
    script:
        "../../scripts/compare_fit.py"


rule compare:
    """Tables 2 and 3 of the paper, and its other comparisons, for this study."""
    input:
        fits=[fit_of_order(order) for order in COMPARED_ORDERS],
        stale=if_stale("compare"),
    output:
        models=result("compare/models.tsv"),
        table2=result("compare/table2.tsv"),
        table3=result("compare/table3.tsv"),
        agreement=result("compare/agreement.tsv"),
        kmeans=result("compare/kmeans.tsv"),
        kmeans_crosstab=result("compare/kmeans_crosstab.tsv"),
        record=result("work/software/compare.json"),
    log:
        result("logs/compare.log"),
    benchmark:
        result("benchmarks/compare.tsv")
    conda:
        environment("compare")
    threads: 8
    resources:
        mem_mb=memory(1500, 12),
        runtime=240,
    params:
        orders=COMPARED_ORDERS,
        settings=settings("decode.fdr", "decode.group", "decode.sure"),
        recipe=recipe("compare"),
    script:
        "../../scripts/compare.py"
