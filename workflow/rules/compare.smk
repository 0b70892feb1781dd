rule compare_fit:
    input:
        study=rules.expression.output.study,
    output:
        fit="results/compare/fit_order_{order}.h5ad",
    log:
        "results/logs/compare_fit_{order}.log",
    benchmark:
        "results/benchmarks/compare_fit_{order}.tsv"
    wildcard_constraints:
        order="0|1|full",
    conda:
        "../../envs/python.yaml"
    threads: 8
    resources:
        mem_mb=memory(1500, 12),
        runtime=240,
    params:
        model=SETTINGS["model"] | {"order": 1},
        code=code("compare_fit"),
    script:
        "../../scripts/compare_fit.py"


rule compare:
    """Tables 2 and 3 of the paper, and its other comparisons, for this study."""
    input:
        fits=[fit_of_order(order) for order in COMPARED_ORDERS],
    output:
        models="results/compare/models.tsv",
        table2="results/compare/table2.tsv",
        table3="results/compare/table3.tsv",
        agreement="results/compare/agreement.tsv",
        kmeans="results/compare/kmeans.tsv",
        kmeans_crosstab="results/compare/kmeans_crosstab.tsv",
    log:
        "results/logs/compare.log",
    benchmark:
        "results/benchmarks/compare.tsv"
    conda:
        "../../envs/python.yaml"
    threads: 8
    resources:
        mem_mb=memory(1500, 12),
        runtime=240,
    params:
        orders=COMPARED_ORDERS,
        fdr=SETTINGS["decode"]["fdr"],
        group=SETTINGS["decode"]["group"],
        sure=SETTINGS["decode"]["sure"],
        code=code("compare"),
    script:
        "../../scripts/compare.py"
