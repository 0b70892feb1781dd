GEO = Path("resources/geo", SETTINGS["geo"])
SERIES = GEO / (SETTINGS["platform"] or "")

# So as not to flood the server. In our profile, this would replace a site's own limits, and
# --resources would replace it.
if "downloads" not in workflow.global_resources:
    workflow.register_resource("downloads", 3)


rule geo_series:
    input:
        stale=if_stale("geo_series"),
    output:
        matrix=here(str(SERIES / "series_matrix.txt.gz")),
        record=result("work/software/geo_series.json"),
    log:
        result("logs/geo_series.log"),
    benchmark:
        result("benchmarks/geo_series.tsv")
    localrule: True
    conda:
        environment("geo_series")
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    params:
        server=server,
        settings=settings("geo", "platform"),
        recipe=recipe("geo_series"),
    script:
        "../../scripts/geo_series.py"


rule geo_draft:
    input:
        matrix=here(str(SERIES / "series_matrix.txt.gz")),
        stale=if_stale("geo_draft"),
    output:
        draft=here(str(SERIES / "samples.tsv")),
        record=result("work/software/geo_draft.json"),
    log:
        result("logs/geo_draft.log"),
    benchmark:
        result("benchmarks/geo_draft.tsv")
    localrule: True
    conda:
        environment("geo_draft")
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        recipe=recipe("geo_draft"),
    script:
        "../../scripts/geo_draft.py"


checkpoint geo_sheet:
    input:
        matrix=here(str(SERIES / "series_matrix.txt.gz")),
        draft=here(str(SERIES / "samples.tsv")),
        samples=own("samples"),
        stale=if_stale("geo_sheet"),
    output:
        sheet=result("work/geo_sheet.json"),
        record=result("work/software/geo_sheet.json"),
    log:
        result("logs/geo_sheet.log"),
    benchmark:
        result("benchmarks/geo_sheet.tsv")
    localrule: True
    conda:
        environment("geo_sheet")
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        settings=settings(*SELECTION_KEYS),
        cel=lambda wildcards: str(HOME / GEO / "cel" / "{}.CEL.gz"),
        samples=lambda wildcards: SETTINGS["samples"],
        unlisted=PLAN.unlisted("samples"),
        recipe=recipe("geo_sheet"),
    script:
        "../../scripts/geo_sheet.py"


rule geo_cel:
    input:
        matrix=here(str(SERIES / "series_matrix.txt.gz")),
        stale=if_stale("geo_cel"),
    output:
        cel=here(str(GEO / "cel" / "{sample}.CEL.gz")),
        record=result("work/geo/{sample}/software/geo_cel.json"),
    log:
        result("logs/geo_cel/{sample}.log"),
    benchmark:
        result("benchmarks/geo_cel/{sample}.tsv")
    wildcard_constraints:
        sample=r"GSM\d+",
    localrule: True
    conda:
        environment("geo_cel")
    threads: 1
    resources:
        downloads=1,
        mem_mb=1000,
        runtime=240,
    params:
        server=server,
        settings=settings("geo"),
        recipe=recipe("geo_cel"),
    script:
        "../../scripts/geo_cel.py"


checkpoint geo_chip:
    input:
        cels=cels,
        stale=if_stale("geo_chip"),
    output:
        chip=result("work/geo_chip.json"),
        record=result("work/software/geo_chip.json"),
    log:
        result("logs/geo_chip.log"),
    benchmark:
        result("benchmarks/geo_chip.tsv")
    localrule: True
    conda:
        environment("geo_chip")
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        recipe=recipe("geo_chip"),
    script:
        "../../scripts/geo_chip.py"
