rule model_figures:
    input:
        fit=result(f"{ARM}model/fit.h5ad"),
        stale=if_stale("model_figures"),
    output:
        changes=figure("changes", "Model"),
        transitions=figure("transitions", "Model"),
        variance=figure("variance", "Diagnostics"),
        differences=figure("differences", "Diagnostics"),
        drift=figure("drift", "Diagnostics"),
        flat=figure("flat", "Diagnostics"),
        record=result(f"work/{ARM}software/model_figures.json"),
    log:
        result(f"logs/{ARM}model_figures.log"),
    benchmark:
        result(f"benchmarks/{ARM}model_figures.tsv")
    priority: 1  # long jobs go first, so that the cores finish together
    localrule: True
    conda:
        environment("model_figures")
    threads: 1
    resources:
        mem_mb=memory(1200, 3),
        runtime=10,
    params:
        settings=settings(*LOOK_KEYS),
        recipe=recipe("model_figures"),
    script:
        "../../scripts/model_figures.py"


rule figures:
    input:
        decoded=result(f"work/{ARM}decoded.h5ad"),
        annotation=result("work/annotation.h5ad"),
        terms=result(f"work/{ARM}terms.h5ad"),
        stale=if_stale("figures"),
    output:
        clusters=figure("clusters", "Clusters"),
        heatmap=figure("heatmap", "Clusters"),
        go=figure("go", "Clusters"),
        go_intervals=figure("go_intervals", "Clusters"),
        record=result(f"work/{ARM}software/figures.json"),
    log:
        result(f"logs/{ARM}figures.log"),
    benchmark:
        result(f"benchmarks/{ARM}figures.tsv")
    priority: 2
    localrule: True
    conda:
        environment("figures")
    threads: 1
    resources:
        mem_mb=memory(1000, 3),
        runtime=10,
    params:
        settings=settings("figures"),
        recipe=recipe("figures"),
    script:
        "../../scripts/figures.py"


rule markers:
    input:
        decoded=result(f"work/{ARM}decoded.h5ad"),
        annotation=result("work/annotation.h5ad"),
        stale=if_stale("markers"),
    output:
        table=table(f"{ARM}markers", "Genes"),
        similar=result(f"{ARM}markers_similar.tsv"),
        figure=figure("markers", "Genes"),
        record=result(f"work/{ARM}software/markers.json"),
    log:
        result(f"logs/{ARM}markers.log"),
    benchmark:
        result(f"benchmarks/{ARM}markers.tsv")
    localrule: True
    conda:
        environment("markers")
    threads: 1
    resources:
        mem_mb=memory(1000, 4),
        runtime=10,
    params:
        settings=settings("markers", *LOOK_KEYS),
        recipe=recipe("markers"),
    script:
        "../../scripts/markers.py"


rule study_figures:
    """Markers and signatures, with any groups on one axis."""
    input:
        result=result("hst.h5ad"),
        stale=if_stale("study_figures"),
    output:
        markers=(
            figure("markers", "Genes", "figures") if SETTINGS["markers"] and PLAN.grouped else []
        ),
        signatures=figure("signatures", "Genes", "figures") if SETTINGS["signatures"] else [],
        record=result("work/software/study_figures.json"),
    log:
        result("logs/study_figures.log"),
    benchmark:
        result("benchmarks/study_figures.tsv")
    localrule: True
    conda:
        environment("study_figures")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        settings=settings("markers", *LOOK_KEYS),
        recipe=recipe("study_figures"),
    script:
        "../../scripts/study_figures.py"
