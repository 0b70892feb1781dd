# Lists of other rules' outputs, for the rules that gather them.
COMPARED_ORDERS = ["0", "1", "full"]
DATASETS_PER_BATCH = 10


def fit_of_order(order):
    if str(SETTINGS["model"]["order"]) == order and not PLAN.grouped:
        return rules.fit.output.fit
    return f"results/compare/fit_order_{order}.h5ad"


def simulation_batches():
    count = SETTINGS["simulation"]["datasets"]
    return [
        f"results/simulation/batches/{replicates}x_{first}-{min(first+DATASETS_PER_BATCH-1, count)}.h5ad"
        for replicates in SETTINGS["simulation"]["replicates"]
        for first in range(1, count + 1, DATASETS_PER_BATCH)
    ]


def software_records(wildcards):
    """Every arm has the same, so one is asked."""
    stages = [] if PLAN.route == "matrix" else ["check", "rma", "chips"]
    stages += ["expression", "qc", "fit", "posterior", "decode", "annotate", "enrich", "clusters"]
    stages += ["collect", "model_figures", "figures", "heatmap"]
    stages += ["expression_set", "summarized_experiment"]
    if SETTINGS["markers"]:
        stages.append("markers")
    paths = [str(getattr(rules, stage).output.software) for stage in stages]
    first = next(iter(arms(wildcards))) if PLAN.grouped else ""
    return [path.replace("{arm}", first) for path in paths]
