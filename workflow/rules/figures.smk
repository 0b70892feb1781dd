rule model_figures:
    input:
        fit=rules.fit.output.fit,
    output:
        changes=figure("changes", "Model"),
        transitions=figure("transitions", "Model"),
        variance=figure("variance", "Diagnostics"),
        differences=figure("differences", "Diagnostics"),
        drift=figure("drift", "Diagnostics"),
        flat=figure("flat", "Diagnostics"),
        software=f"results/work/{ARM}software/model_figures.json",
    log:
        f"results/logs/{ARM}model_figures.log",
    benchmark:
        f"results/benchmarks/{ARM}model_figures.tsv"
    priority: 1  # long jobs go first, so that the cores finish together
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
        decoded=rules.decode.output.decoded,
        annotation=rules.annotate.output.annotation,
        terms=rules.enrich.output.terms,
    output:
        clusters=figure("clusters", "Clusters"),
        go=figure("go", "Clusters"),
        software=f"results/work/{ARM}software/figures.json",
    log:
        f"results/logs/{ARM}figures.log",
    benchmark:
        f"results/benchmarks/{ARM}figures.tsv"
    priority: 2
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


rule heatmap:
    input:
        decoded=rules.decode.output.decoded,
        annotation=rules.annotate.output.annotation,
    output:
        figure=figure("heatmap", "Clusters"),
        software=f"results/work/{ARM}software/heatmap.json",
    log:
        f"results/logs/{ARM}heatmap.log",
    benchmark:
        f"results/benchmarks/{ARM}heatmap.tsv"
    priority: 1
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 3),
        runtime=10,
    params:
        dpi=DPI,
        code=code("heatmap"),
    script:
        "../../scripts/heatmap.py"


rule markers:
    input:
        decoded=rules.decode.output.decoded,
        annotation=rules.annotate.output.annotation,
    output:
        table=table(f"{ARM}markers", "Genes"),
        similar=f"results/{ARM}markers_similar.tsv",
        figure=figure("markers", "Genes"),
        software=f"results/work/{ARM}software/markers.json",
    log:
        f"results/logs/{ARM}markers.log",
    benchmark:
        f"results/benchmarks/{ARM}markers.tsv"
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
