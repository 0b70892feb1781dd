SIMULATION = SETTINGS["simulation"]


rule simulation_batch:
    input:
        fit=[] if SIMULATION["source"] == "paper" else result(f"{ARM}model/fit.h5ad"),
        stale=if_stale("simulation_batch"),
    output:
        runs=result("simulation/batches/{replicates}x_{first}-{last}.h5ad"),
        record=result("work/simulation/{replicates}x_{first}-{last}/software/simulation_batch.json"),
    log:
        result("logs/simulation_batch_{replicates}x_{first}-{last}.log"),
    benchmark:
        result("benchmarks/simulation_batch_{replicates}x_{first}-{last}.tsv")
    conda:
        environment("simulation_batch")
    threads: 1
    resources:
        mem_mb=1500,
        runtime=120,
    params:
        settings=settings("simulation.genes", "simulation.seed", "simulation.source"),
        recipe=recipe("simulation_batch"),
    script:
        "../../scripts/simulation_batch.py"


rule simulation:
    """The simulation study of section 3.2 of the paper."""
    input:
        batches=simulation_batches(),
        fit=[] if SIMULATION["source"] == "paper" else result(f"{ARM}model/fit.h5ad"),
        stale=if_stale("simulation"),
    output:
        table4=result("simulation/table4.tsv"),
        squared_error=result("simulation/squared_error.tsv"),
        lists=result("simulation/lists.tsv"),
        runs=result("simulation/runs.tsv"),
        figure1=[result(f"simulation/figure1.{ending}") for ending in PLAN.formats],
        figure4=[result(f"simulation/figure4.{ending}") for ending in PLAN.formats],
        record=result("work/software/simulation.json"),
    log:
        result("logs/simulation.log"),
    benchmark:
        result("benchmarks/simulation.tsv")
    localrule: True
    conda:
        environment("simulation")
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=settings("simulation", *LOOK_KEYS),
        recipe=recipe("simulation"),
    script:
        "../../scripts/simulation.py"
