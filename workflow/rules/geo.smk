GEO = Path("resources/geo", SETTINGS["geo"])
SERIES = GEO / (SETTINGS["platform"] or "")


rule geo_series:
    output:
        matrix=SERIES / "series_matrix.txt.gz",
    log:
        "results/logs/geo_series.log",
    benchmark:
        "results/benchmarks/geo_series.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    params:
        series=SETTINGS["geo"],
        base=verbatim(SETTINGS["geo_url"]),
        platform=SETTINGS["platform"],
    script:
        "../../scripts/geo_series.py"


rule geo_draft:
    input:
        matrix=rules.geo_series.output.matrix,
    output:
        draft=SERIES / "samples.tsv",
    log:
        "results/logs/geo_draft.log",
    benchmark:
        "results/benchmarks/geo_draft.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        code=code("geo_draft"),
    script:
        "../../scripts/geo_draft.py"


checkpoint geo_sheet:
    input:
        matrix=rules.geo_series.output.matrix,
        draft=rules.geo_draft.output.draft,
        own=verbatim(SETTINGS["samples"] or []),
    output:
        sheet="results/work/geo_sheet.json",
    log:
        "results/logs/geo_sheet.log",
    benchmark:
        "results/benchmarks/geo_sheet.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        selection=verbatim(PLAN.selection),
        cel=verbatim(str(GEO / "cel" / "{}.CEL.gz")),
        code=code("geo_sheet"),
    script:
        "../../scripts/geo_sheet.py"


rule geo_cel:
    input:
        matrix=ancient(rules.geo_series.output.matrix),
    output:
        cel=GEO / "cel" / "{sample}.CEL.gz",
    log:
        "results/logs/geo_cel/{sample}.log",
    benchmark:
        "results/benchmarks/geo_cel/{sample}.tsv"
    wildcard_constraints:
        sample=r"GSM\d+",
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=240,
    params:
        series=SETTINGS["geo"],
        base=verbatim(SETTINGS["geo_url"]),
    script:
        "../../scripts/geo_cel.py"


checkpoint geo_chip:
    input:
        cels=cel_files,
    output:
        chip="results/work/geo_chip.json",
    log:
        "results/logs/geo_chip.log",
    benchmark:
        "results/benchmarks/geo_chip.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    params:
        code=code("geo_chip"),
    script:
        "../../scripts/geo_chip.py"
