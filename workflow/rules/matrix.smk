rule expression:
    input:
        matrix=verbatim(SETTINGS["matrix"] or []),
        samples=verbatim([] if PLAN.sheet else SETTINGS["samples"] or []),
        tx2gene=verbatim(SETTINGS["tx2gene"] or []),
        files=verbatim(PLAN.count_files),
    output:
        study="results/expression.h5ad",
        software="results/work/software/expression.json",
    log:
        "results/logs/expression.log",
    benchmark:
        "results/benchmarks/expression.tsv"
    conda:
        "../../envs/bioconductor.yaml"
    threads: 1
    resources:
        mem_mb=memory(1500, 20),
        runtime=30,
    params:
        sheet=sheet,
        selection=verbatim({} if PLAN.sheet else PLAN.selection),
        scale=SETTINGS["scale"],
        effective_lengths=SETTINGS["effective_lengths"],
        code=code("read_matrix"),
    script:
        "../../scripts/read_matrix.py"
