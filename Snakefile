include: "workflow/Snakefile"


rule hstflow:
    default_target: True
    input:
        rules.all.input,
