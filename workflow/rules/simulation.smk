SIMULATION = SETTINGS["simulation"]


rule simulation_batch:
    input:
        fit=[] if SIMULATION["source"] == "paper" else rules.fit.output.fit,
    output:
        runs="results/simulation/batches/{replicates}x_{first}-{last}.h5ad",
    log:
        "results/logs/simulation_batch_{replicates}x_{first}-{last}.log",
    benchmark:
        "results/benchmarks/simulation_batch_{replicates}x_{first}-{last}.tsv"
    conda:
        "../../envs/simulation.yaml"
    threads: 1
    resources:
        mem_mb=1500,
        runtime=120,
    params:
        genes=SIMULATION["genes"],
        seed=SIMULATION["seed"],
        code=code("simulation_batch"),
    script:
        "../../scripts/simulation_batch.py"


rule simulation:
    """The simulation study of section 3.2 of the paper."""
    input:
        batches=simulation_batches(),
        fit=[] if SIMULATION["source"] == "paper" else rules.fit.output.fit,
    output:
        table4="results/simulation/table4.tsv",
        squared_error="results/simulation/squared_error.tsv",
        lists="results/simulation/lists.tsv",
        runs="results/simulation/runs.tsv",
        figure1=multiext("results/simulation/figure1", ".png", ".pdf"),
        figure4=multiext("results/simulation/figure4", ".png", ".pdf"),
    log:
        "results/logs/simulation.log",
    benchmark:
        "results/benchmarks/simulation.tsv"
    localrule: True
    conda:
        "../../envs/python.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        replicates=SIMULATION["replicates"],
        seed=SIMULATION["seed"],
        dpi=DPI,
        code=code("simulation"),
    script:
        "../../scripts/simulation.py"
