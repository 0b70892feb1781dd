rule qc:
    input:
        study=result("expression.h5ad"),
        arrays=[] if PLAN.route == "matrix" else result("work/arrays.h5ad"),
        chips=[] if PLAN.route == "matrix" else result("work/chips.h5ad"),
        labels=[] if PLAN.route == "matrix" else result("work/labels.json"),
        stale=if_stale("qc"),
    output:
        table=table("qc/arrays", "Array quality"),
        before=[] if PLAN.route == "matrix" else figure("before", "Array quality", "qc"),
        chips=[] if PLAN.route == "matrix" else table("qc/chips", "Array quality"),
        residuals=[] if PLAN.route == "matrix" else figure("residuals", "Array quality", "qc"),
        degradation=[] if PLAN.route == "matrix" else figure("degradation", "Array quality", "qc"),
        after=figure("after", "Array quality", "qc"),
        quality=result("work/quality.h5ad"),
        record=result("work/software/qc.json"),
    log:
        result("logs/qc.log"),
    benchmark:
        result("benchmarks/qc.tsv")
    priority: 1
    localrule: True
    conda:
        environment("qc")
    threads: 1
    resources:
        mem_mb=memory(1000, 6),
        runtime=10,
    params:
        settings=settings("exclude", *LOOK_KEYS),
        recipe=recipe("qc"),
    script:
        "../../scripts/qc.py"
