import snakemake as snakemake_package
from hstflow.driver.records.fingerprint import source_hash


rule report:
    """Waits for every other result, since provenance.json speaks for them all."""
    input:
        reads(
            "report",
            result=rules.collect.output.result,
            annotation=rules.annotate.output.annotation,
            **results(),
        ),
    output:
        report=report(
            "results/report.html",
            caption="../report/report.rst",
            category="Report",
            labels={"result": "report.html"},
        ),
        provenance="results/provenance.json",
        summary="results/summary.txt",
        record="results/work/software/report.json",
    log:
        "results/logs/report.log",
    benchmark:
        "results/benchmarks/report.tsv"
    localrule: True
    conda:
        environment("report")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        settings=SETTINGS,
        files=files(all_own_files),
        source=source_hash(ROOT),
        snakemake=snakemake_package.__version__,
        recipe=recipe("report"),
    script:
        script_file("report")
