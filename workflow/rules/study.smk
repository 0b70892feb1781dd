# The study's samples, chip and courses, which may be known only after a checkpoint.
import os
from dataclasses import asdict

from hstflow.files import read_json
from hstflow.inputs.arrays.chips import chip_of
from hstflow.design.groups import Grouping
from hstflow.design.sheet import Sheet

ARM = "{arm}/" if PLAN.grouped else ""


def made_by(checkpoint):
    """Its outputs. This raises IncompleteCheckpointException until they can be trusted."""
    outputs = getattr(rules, checkpoint).output
    is_trusted = not workflow.is_main_process or GUARD.holds(outputs.record)
    if not (is_trusted and all(map(os.path.exists, outputs))):
        getattr(checkpoints, checkpoint).get()
    return outputs


def sheet():
    """None if only a job can read it."""
    if PLAN.route != "geo":
        return PLAN.sheet
    chosen = Sheet(**read_json(made_by("geo_sheet").sheet))
    or_exit(PLAN.options.markov_order, len(chosen.times))
    return chosen


def arms(wildcards):
    """The groups and contrasts, by folder."""
    if known := sheet():
        return or_exit(PLAN.arms, known.grouping)
    return or_exit(PLAN.arms, Grouping(**read_json(made_by("group_times").times)))


def own_arm(wildcards):
    if not PLAN.grouped:
        return None
    known = arms(wildcards)
    if wildcards.arm not in known:
        sys.exit(f"{ERROR_MARK}{wildcards.arm} is not one of: {', '.join(known)}.")
    return asdict(known[wildcards.arm])


def each_arm(paths):
    """These outputs of every group and contrast that has them, or of a study without groups."""
    if not PLAN.grouped:
        return [local(str(path)) for path in paths]
    return lambda wildcards: [
        local(str(path).replace("{arm}", arm))
        for arm in arms(wildcards)
        for path in paths
        if not str(path).endswith(("delay.h5ad" if arm.startswith("groups") else "timing.h5ad"))
    ]


def cel_files():
    return [] if PLAN.route == "matrix" else sorted(sheet().column("file"))


def cels(wildcards):
    """An input: the user's own CEL files, or those that a rule downloads or simulates."""
    return own("cels") if PLAN.route == "arrays" else [local(path) for path in cel_files()]


def arrays_and_layout(wildcards):
    """A param. The files that a rule makes go by their names, since they may not be there yet."""
    made = [] if PLAN.route == "arrays" else [Path(path).name for path in cel_files()]
    return made + contents(PLAN.own_files["cels"] + PLAN.own_files["cdf"])


def chip():
    if PLAN.route == "geo":
        made_by("geo_sheet")  # so that all of a job's params wait for the same checkpoint
        return read_json(made_by("geo_chip").chip)
    return chip_of(cel_files()) if PLAN.route == "arrays" else ""


def server(wildcards, input):
    """Downloads are kept, so a new address changes nothing. Snakemake tracks no param of `input`."""
    return SETTINGS["geo_url"]
