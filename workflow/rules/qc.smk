rule qc:
    input:
        study=rules.expression.output.study,
        arrays=[] if PLAN.route == "matrix" else rules.check.output.arrays,
        chips=[] if PLAN.route == "matrix" else rules.chips.output.chips,
        files=cel_files,
    output:
        table=table("qc/arrays", "Array quality"),
        before=[] if PLAN.route == "matrix" else figure("before", "Array quality", "qc"),
        chips=[] if PLAN.route == "matrix" else table("qc/chips", "Array quality"),
        residuals=[] if PLAN.route == "matrix" else figure("residuals", "Array quality", "qc"),
        degradation=[] if PLAN.route == "matrix" else figure("degradation", "Array quality", "qc"),
        after=figure("after", "Array quality", "qc"),
        quality="results/work/quality.h5ad",
        software="results/work/software/qc.json",
    log:
        "results/logs/qc.log",
    benchmark:
        "results/benchmarks/qc.tsv"
    priority: 1
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 6),
        runtime=10,
    params:
        sheet=None if PLAN.route == "matrix" else sheet,
        dpi=DPI,
        code=code("qc"),
    script:
        "../../scripts/qc.py"
