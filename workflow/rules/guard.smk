# Before Snakemake plans, results that no longer hold are set aside. See driver/records/guard.py.
from hstflow.driver.arguments import only_looks
from hstflow.driver.records.guard import Guard
from hstflow.driver.records.superseded import survey
from hstflow.driver.run import DRY_RUN_LIST, LOCK, put_aside
from hstflow.driver.run import refuse_dry_run_among_braces, refuse_example_over
from hstflow.files import is_locked


def rule_of(name, wildcards):
    """None if the config no longer asks for that step."""
    wanted = {key: SETTINGS[key] for key in ("markers", "signatures")}
    wanted |= {"study_figures": has_study_figures(), "delay": PLAN.grouped, "curves": PLAN.grouped}
    if name not in GUARDED or not wanted.get(name, True):
        return None
    step = getattr(rules, name)
    if set(wildcards) != set(re.findall(r"{(\w+)}", step.output.record)):
        return None
    if name in ("compare", "compare_fit") and PLAN.grouped:
        return None
    if name == "compare_fit" and is_the_main_fit(wildcards["order"]):
        return None
    if name == "simulation_batch" and wildcards not in batches():
        return None
    return step if "arm" not in wildcards or wildcards["arm"] in arms(None) else None


def find_stale():
    refuse_example_over(GUARD, PLAN)
    outputs = [str(path) for name in GUARDED for path in getattr(rules, name).output]
    return survey(GUARD, outputs, [path for paths in PLAN.own_files.values() for path in paths])


IS_REAL_RUN = workflow.is_main_process and not DRY_RUN and not only_looks(sys.argv[1:])
if IS_REAL_RUN:
    or_exit(RUN.prepare)
GUARD = Guard(HOME / "results", rule_of, None if IN_CONTAINER else CONDA_PREFIX)
WOULD_GO = set()
if IS_REAL_RUN:
    put_aside(or_exit(find_stale), SETTINGS["pins"], dry_run=False)
elif workflow.is_main_process and DRY_RUN and not is_locked(LOCK):
    WOULD_GO = put_aside(or_exit(find_stale), SETTINGS["pins"], dry_run=True)
if DRY_RUN:
    or_exit(refuse_dry_run_among_braces)

# Snakemake runs no handler of a module, and another Snakefile may replace ours.
if IS_REAL_RUN and not IS_MAIN:
    or_exit(RUN.before_jobs)
