# What every rule is made of, so that content decides when it runs. See driver/dates.py.
from hstflow.driver.dates import settle_dates, undated
from hstflow.driver.records.fingerprint import fingerprint
from hstflow.driver.records.record import read_record
from hstflow.driver.run import LOCK, prepare, put_aside
from hstflow.driver.records.software import data_files
from hstflow.driver.sources import by_content
from hstflow.driver.records.guard import Step, Steps
from hstflow.driver.records.superseded import survey
from hstflow.files import is_locked, sha256

STEPS = Steps(rules, workflow.is_main_process, None if IN_CONTAINER else CONDA_PREFIX)
if workflow.is_main_process and not is_locked(LOCK):
    plainly(settle_dates)


def reads(rule, **outputs):
    """A rule's input: these outputs of other rules."""
    named_inputs = STEPS.reading(rule, **outputs)

    def planned(wildcards):
        inputs = named_inputs(wildcards)
        if BUILDING and not DRY_RUN:
            BUILDING.need(STEPS.params(Step.of(rule, wildcards))["recipe"]["environment"])
        return inputs

    return unpack(planned)


def files(named, in_order=True):
    """A rule's param: the checksums of the user's files that `named()` lists."""
    return lambda wildcards: plainly(by_content, named(), in_order)


def installed(package):
    return [] if CONDA else data_files(package)


def settings(*keys):
    return PLAN.settings(*keys)


def recipe(script):
    """A rule's param: its code and, under conda, its environment."""

    def described(wildcards):
        code = {"code": fingerprint(ROOT / "scripts" / f"{script}.py")}
        if not CONDA:
            return code
        used = environment_of(script)
        code |= {"environment": used.name, "packages": sha256(environment_file(used))}
        return code | (
            {"pin": str(ENVIRONMENTS.pinned_copy(used))} if ENVIRONMENTS.pin(used) else {}
        )

    return described


def script_file(name):
    return undated(ROOT / "scripts" / f"{name}.py")


def is_planned(step):
    """Whether the config still asks for a step that once ran."""
    wildcards = dict(step.wildcards)
    if step.name == "markers" and not SETTINGS["markers"]:
        return False
    if step.name == "geo_cel":
        return False  # a download stays good
    if set(wildcards) != set(re.findall(r"{(\w+)}", getattr(rules, step.name).output.record)):
        return False
    if step.name in ("compare", "compare_fit") and PLAN.grouped:
        return False
    if step.name in ("compare_fit", "simulation_batch"):
        return STEPS.outputs(step)[0] in [
            *map(fit_of_order, COMPARED_ORDERS),
            *simulation_batches(),
        ]
    return "arm" not in wildcards or wildcards["arm"] in arms(None)


def begin():
    if not DRY_RUN:
        plainly(prepare, PLAN, CONDA)
    if not (DRY_RUN and is_locked(LOCK)):
        put_aside(survey(STEPS, is_planned), SETTINGS["pins"], DRY_RUN)


def last_word():
    if record := read_record(rules.report.output.record):
        RUN.succeed(record.said)
