rule model_figures:
    input:
        fit=rules.fit.output.fit,
    output:
        changes=figure("changes", "Model"),
        transitions=figure("transitions", "Model"),
        variance=figure("variance", "Diagnostics"),
        differences=figure("differences", "Diagnostics"),
        flat=figure("flat", "Diagnostics"),
        software="results/work/software/model_figures.json",
    log:
        "results/logs/model_figures.log",
    benchmark:
        "results/benchmarks/model_figures.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1200, 3),
        runtime=10,
    params:
        dpi=DPI,
        code=code("model_figures"),
    script:
        "../../scripts/model_figures.py"


rule figures:
    input:
        result=rules.collect.output.result,
    output:
        clusters=figure("clusters", "Clusters"),
        go=figure("go", "Clusters"),
        software="results/work/software/figures.json",
    log:
        "results/logs/figures.log",
    benchmark:
        "results/benchmarks/figures.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 3),
        runtime=10,
    params:
        settings=SETTINGS["figures"],
        code=code("figures"),
    script:
        "../../scripts/figures.py"


rule markers:
    input:
        decoded=rules.decode.output.decoded,
        annotation=rules.annotate.output.annotation,
    output:
        table=table("markers", "Genes"),
        similar="results/markers_similar.tsv",
        figure=figure("markers", "Genes"),
        software="results/work/software/markers.json",
    log:
        "results/logs/markers.log",
    benchmark:
        "results/benchmarks/markers.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 4),
        runtime=10,
    params:
        markers=verbatim(SETTINGS["markers"]),
        dpi=DPI,
        code=code("markers"),
    script:
        "../../scripts/markers.py"
