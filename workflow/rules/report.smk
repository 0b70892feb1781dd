import snakemake as snakemake_package


rule report:
    input:
        result=rules.collect.output.result,
        annotation=rules.annotate.output.annotation,
        quality=[path for path in rules.qc.output if path.endswith(".png")],
        figures=each_arm(
            [
                *(path for path in rules.model_figures.output if path.endswith(".png")),
                rules.heatmap.output.figure[0],
                *(rules.markers.output.figure[:1] if SETTINGS["markers"] else []),
            ]
        ),
        software=software_records,
        sources=lambda wildcards: [*cel_files(wildcards), *PLAN.count_files, *PLAN.files.values()],
    output:
        report=report(
            "results/report.html",
            caption="../report/report.rst",
            category="Report",
            labels={"result": "report.html"},
        ),
        provenance="results/provenance.json",
        summary="results/summary.txt",
    log:
        "results/logs/report.log",
    benchmark:
        "results/benchmarks/report.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        config=verbatim(SETTINGS),
        snakemake=snakemake_package.__version__,
        code=code("report"),
    script:
        "../../scripts/report.py"
