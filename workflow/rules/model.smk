rule compile:
    """The first run on a machine compiles the model, while the data are being read."""
    output:
        software="results/work/software/compile.json",
    log:
        "results/logs/compile.log",
    benchmark:
        "results/benchmarks/compile.tsv"
    priority: 3
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        code=code("compile"),
    script:
        "../../scripts/compile.py"


rule fit:
    input:
        study=rules.expression.output.study,
        compiled=ancient(rules.compile.output.software),
        arms=known_arms if PLAN.grouped else [],
    output:
        fit=f"results/{ARM}model/fit.h5ad",
        summary=f"results/{ARM}model/fit.json",
        transitions=table(f"{ARM}model/transitions", "Model"),
        changes=f"results/{ARM}model/changes.tsv",
        software=f"results/work/{ARM}software/fit.json",
    log:
        f"results/logs/{ARM}fit.log",
    benchmark:
        f"results/benchmarks/{ARM}fit.tsv"
    priority: 2
    conda:
        "../../envs/python.yaml"
    threads: MODEL_THREADS
    resources:
        mem_mb=memory(1500, 12),
        runtime=120,
    params:
        model=SETTINGS["model"],
        arm=own_arm,
        code=code("fit"),
    script:
        "../../scripts/fit.py"


rule posterior:
    """The slow part of decoding, which a change to decode.fdr does not touch."""
    input:
        fit=rules.fit.output.fit,
    output:
        posterior=f"results/work/{ARM}posterior.h5ad",
        software=f"results/work/{ARM}software/posterior.json",
    log:
        f"results/logs/{ARM}posterior.log",
    benchmark:
        f"results/benchmarks/{ARM}posterior.tsv"
    priority: 2
    conda:
        "../../envs/python.yaml"
    threads: MODEL_THREADS
    resources:
        mem_mb=memory(1500, 12),
        runtime=120,
    params:
        criterion=SETTINGS["decode"]["criterion"],
        large_fold=SETTINGS["decode"]["large_fold"],
        code=code("posterior"),
    script:
        "../../scripts/posterior.py"


rule decode:
    input:
        posterior=rules.posterior.output.posterior,
    output:
        decoded=f"results/work/{ARM}decoded.h5ad",
        software=f"results/work/{ARM}software/decode.json",
    log:
        f"results/logs/{ARM}decode.log",
    benchmark:
        f"results/benchmarks/{ARM}decode.tsv"
    priority: 2
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=memory(800, 3),
        runtime=10,
    params:
        fdr=SETTINGS["decode"]["fdr"],
        group=SETTINGS["decode"]["group"],
        sure=SETTINGS["decode"]["sure"],
        code=code("decode"),
    script:
        "../../scripts/decode.py"
