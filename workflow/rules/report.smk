import snakemake as snakemake_package
from hstflow.driver.records.fingerprint import source_hash


rule report:
    """Waits for every other result, since provenance.json speaks for them all."""
    input:
        **results(),
        result=result("hst.h5ad"),
        annotation=result("work/annotation.h5ad"),
        stale=if_stale("report"),
    output:
        report=report(
            result("report.html"),
            caption="../report/report.rst",
            category="Report",
            labels={"result": "report.html"},
        ),
        provenance=result("provenance.json"),
        summary=result("summary.txt"),
        record=result("work/software/report.json"),
    log:
        result("logs/report.log"),
    benchmark:
        result("benchmarks/report.tsv")
    localrule: True
    conda:
        environment("report")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        settings=settings(*(key for key in SETTINGS if key != "simulation")),
        source=source_hash(ROOT),
        snakemake=snakemake_package.__version__,
        recipe=recipe("report"),
    script:
        "../../scripts/report.py"
