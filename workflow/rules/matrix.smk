rule expression:
    input:
        matrix=own("matrix"),
        counts=own("counts"),
        samples=own("samples"),
        tx2gene=own("tx2gene"),
        stale=if_stale("expression"),
    output:
        study=result("expression.h5ad"),
        record=result("work/software/expression.json"),
    log:
        result("logs/expression.log"),
    benchmark:
        result("benchmarks/expression.tsv")
    conda:
        environment("read_matrix")
    threads: 1
    resources:
        mem_mb=memory(1500, 20),
        runtime=30,
    params:
        settings=settings(*STUDY_KEYS, "matrix", "scale", "tx2gene", "effective_lengths"),
        unlisted=PLAN.unlisted("matrix", "counts", "samples", "tx2gene"),
        recipe=recipe("read_matrix"),
    script:
        "../../scripts/read_matrix.py"
