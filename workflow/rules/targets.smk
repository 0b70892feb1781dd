# Lists of other rules' outputs, for the rules that gather them.
COMPARED_ORDERS = ["0", "1", "full"]
DATASETS_PER_BATCH = 10


def is_the_main_fit(order):
    return str(SETTINGS["model"]["order"]) == order and not PLAN.grouped


def fit_of_order(order):
    if is_the_main_fit(order):
        return result(f"{ARM}model/fit.h5ad")
    return result(f"compare/fit_order_{order}.h5ad")


def batches():
    """The wildcards of each job of the simulation."""
    count = SETTINGS["simulation"]["datasets"]
    return [
        {
            "replicates": str(replicates),
            "first": str(first),
            "last": str(min(first + DATASETS_PER_BATCH - 1, count)),
        }
        for replicates in SETTINGS["simulation"]["replicates"]
        for first in range(1, count + 1, DATASETS_PER_BATCH)
    ]


def simulation_batches():
    name = "simulation/batches/{replicates}x_{first}-{last}.h5ad"
    return [result(name.format(**batch)) for batch in batches()]


def answers():
    """The tables of questions.smk. A group has half times, and a contrast a delay."""
    steps = [rules.timing, rules.delay] if PLAN.grouped else [rules.timing]
    steps += [rules.signatures] if SETTINGS["signatures"] else []
    return [step.output.tables for step in steps]


def has_study_figures():
    return bool(SETTINGS["signatures"] or (SETTINGS["markers"] and PLAN.grouped))


def results():
    """What a run makes, apart from the report."""
    by_course = [rules.fit, rules.clusters, rules.enrich]
    by_course += [rules.model_figures, rules.figures]
    by_course += [rules.markers] if SETTINGS["markers"] else []
    of_study = [rules.qc, rules.expression_set, rules.summarized_experiment]
    of_study += [rules.study_figures] if has_study_figures() else []
    return {
        "of_study": [local(str(path)) for rule in of_study for path in rule.output],
        "of_courses": each_arm([path for rule in by_course for path in rule.output]),
    }
