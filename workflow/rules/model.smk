rule compile:
    """The first run on a machine compiles the model, while the data are being read."""
    input:
        stale=if_stale("compile"),
    output:
        record=result("work/software/compile.json"),
    log:
        result("logs/compile.log"),
    benchmark:
        result("benchmarks/compile.tsv")
    priority: 3
    conda:
        environment("compile")
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    params:
        recipe=recipe("compile"),
    script:
        "../../scripts/compile.py"


rule fit:
    input:
        study=result("expression.h5ad"),
        compiled=[result("work/software/compile.json")],
        stale=if_stale("fit"),
    output:
        fit=result(f"{ARM}model/fit.h5ad"),
        summary=result(f"{ARM}model/fit.json"),
        transitions=table(f"{ARM}model/transitions", "Model"),
        changes=result(f"{ARM}model/changes.tsv"),
        record=result(f"work/{ARM}software/fit.json"),
    log:
        result(f"logs/{ARM}fit.log"),
    benchmark:
        result(f"benchmarks/{ARM}fit.tsv")
    priority: 2
    conda:
        environment("fit")
    threads: MODEL_THREADS
    resources:
        mem_mb=memory(1500, 12),
        runtime=120,
    params:
        arm=own_arm,
        settings=settings("model"),
        recipe=recipe("fit"),
    script:
        "../../scripts/fit.py"


rule posterior:
    """The slow part of decoding, which a change to decode.fdr does not touch."""
    input:
        fit=result(f"{ARM}model/fit.h5ad"),
        stale=if_stale("posterior"),
    output:
        posterior=result(f"work/{ARM}posterior.h5ad"),
        record=result(f"work/{ARM}software/posterior.json"),
    log:
        result(f"logs/{ARM}posterior.log"),
    benchmark:
        result(f"benchmarks/{ARM}posterior.tsv")
    priority: 2
    conda:
        environment("posterior")
    threads: MODEL_THREADS
    resources:
        mem_mb=memory(1500, 12),
        runtime=120,
    params:
        settings=settings("decode.criterion", "decode.large_fold"),
        recipe=recipe("posterior"),
    script:
        "../../scripts/posterior.py"


rule curves:
    """With groups: the one set of means that every course is read from."""
    input:
        study=result("expression.h5ad"),
        posteriors=each_arm([rules.posterior.output.posterior]),
        stale=if_stale("curves"),
    output:
        curves=result("work/curves.h5ad"),
        record=result("work/software/curves.json"),
    log:
        result("logs/curves.log"),
    benchmark:
        result("benchmarks/curves.tsv")
    priority: 2
    localrule: True
    conda:
        environment("curves")
    threads: 1
    resources:
        mem_mb=memory(1000, 6),
        runtime=10,
    params:
        arms=lambda wildcards: list(arms(wildcards)) if PLAN.grouped else [],
        recipe=recipe("curves"),
    script:
        "../../scripts/curves.py"


rule decode:
    input:
        fit=result(f"{ARM}model/fit.h5ad"),
        curves=rules.curves.output.curves if PLAN.grouped else [],
        posterior=result(f"work/{ARM}posterior.h5ad"),
        stale=if_stale("decode"),
    output:
        decoded=result(f"work/{ARM}decoded.h5ad"),
        record=result(f"work/{ARM}software/decode.json"),
    log:
        result(f"logs/{ARM}decode.log"),
    benchmark:
        result(f"benchmarks/{ARM}decode.tsv")
    priority: 2
    localrule: True
    conda:
        environment("decode")
    threads: 1
    resources:
        mem_mb=memory(800, 3),
        runtime=10,
    params:
        settings=settings("decode.fdr", "decode.group", "decode.sure"),
        recipe=recipe("decode"),
    script:
        "../../scripts/decode.py"
