rule fit:
    input:
        study=rules.expression.output.study,
    output:
        fit="results/model/fit.h5ad",
        summary="results/model/fit.json",
        transitions=table("model/transitions", "Model"),
        changes="results/model/changes.tsv",
        software="results/work/software/fit.json",
    log:
        "results/logs/fit.log",
    benchmark:
        "results/benchmarks/fit.tsv"
    conda:
        "../../envs/python.yaml"
    threads: 8
    resources:
        mem_mb=memory(1500, 12),
        runtime=120,
    params:
        model=SETTINGS["model"],
        code=code("fit"),
    script:
        "../../scripts/fit.py"


rule decode:
    input:
        fit=rules.fit.output.fit,
    output:
        decoded="results/work/decoded.h5ad",
        software="results/work/software/decode.json",
    log:
        "results/logs/decode.log",
    benchmark:
        "results/benchmarks/decode.tsv"
    conda:
        "../../envs/python.yaml"
    threads: 8
    resources:
        mem_mb=memory(1500, 12),
        runtime=120,
    params:
        decode=SETTINGS["decode"],
        code=code("decode"),
    script:
        "../../scripts/decode.py"
