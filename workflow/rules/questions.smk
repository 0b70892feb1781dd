# The user's own genes, when genes respond, and whether a group is later or weaker.


rule signatures:
    """Each signature's course. It needs no fit."""
    input:
        study=result("expression.h5ad"),
        annotation=result("work/annotation.h5ad"),
        signatures=own("signatures"),
        stale=if_stale("signatures"),
    output:
        table=table(f"{ARM}signatures", "Genes"),
        tables=result(f"work/{ARM}signatures.h5ad"),
        record=result(f"work/{ARM}software/signatures.json"),
    log:
        result(f"logs/{ARM}signatures.log"),
    benchmark:
        result(f"benchmarks/{ARM}signatures.tsv")
    localrule: True
    conda:
        environment("signatures")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        arm=own_arm,
        settings=settings("signatures"),
        unlisted=PLAN.unlisted("signatures"),
        recipe=recipe("signatures"),
    script:
        "../../scripts/signatures.py"


rule timing:
    """Half times, in a group's own course."""
    input:
        decoded=result(f"work/{ARM}decoded.h5ad"),
        annotation=result("work/annotation.h5ad"),
        stale=if_stale("timing"),
    output:
        table=table(f"{ARM}timing", "Genes"),
        tables=result(f"work/{ARM}timing.h5ad"),
        record=result(f"work/{ARM}software/timing.json"),
    log:
        result(f"logs/{ARM}timing.log"),
    benchmark:
        result(f"benchmarks/{ARM}timing.tsv")
    wildcard_constraints:
        arm="groups/[^/]+",
    localrule: True
    conda:
        environment("timing")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        recipe=recipe("timing"),
    script:
        "../../scripts/timing.py"


rule delay:
    """A contrast's delay and amplitude. It needs no fit."""
    input:
        study=result("expression.h5ad"),
        annotation=result("work/annotation.h5ad"),
        signatures=result("work/{arm}/signatures.h5ad") if SETTINGS["signatures"] else [],
        stale=if_stale("delay"),
    output:
        table=table("{arm}/delay", "Genes"),
        departures=result("{arm}/departures.tsv"),
        tables=result("work/{arm}/delay.h5ad"),
        record=result("work/{arm}/software/delay.json"),
    log:
        result("logs/{arm}/delay.log"),
    benchmark:
        result("benchmarks/{arm}/delay.tsv")
    wildcard_constraints:
        arm="contrasts/[^/]+",
    localrule: True
    conda:
        environment("delay")
    threads: 1
    resources:
        mem_mb=memory(1000, 5),
        runtime=10,
    params:
        arm=own_arm,
        settings=settings("signatures"),
        recipe=recipe("delay"),
    script:
        "../../scripts/delay.py"
