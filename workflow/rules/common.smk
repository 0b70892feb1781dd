import shutil
from dataclasses import asdict

import snakemake as snakemake_package
from snakemake.exceptions import IncompleteCheckpointException
from snakemake.settings.types import DeploymentMethod

from hstflow.driver.config import refuse_repeated_keys
from hstflow.driver.environments import environment_with, require_cdf_parser
from hstflow.driver.fingerprint import fingerprint
from hstflow.driver.plan import Plan
from hstflow.driver.run import Run, share_library
from hstflow.driver.stage import ERROR_MARK
from hstflow.errors import HstflowError
from hstflow.files import read_json
from hstflow.inputs.arrays.chips import chip_of, common_header
from hstflow.inputs.sheets.sheet import Sheet


def plainly(function, *arguments):
    try:
        return function(*arguments)
    except HstflowError as error:
        # Snakemake would show any exception with lines of its stack.
        sys.exit(f"{ERROR_MARK}{error}")


CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
share_library(ROOT / "scripts", CONDA)
plainly(refuse_repeated_keys, map(Path, workflow.configfiles))
PLAN = plainly(Plan, config, ROOT)
SETTINGS = PLAN.config
RUN = Run(Path("results"))
ARM = "{arm}/" if PLAN.grouped else ""
# Arms run side by side, which wastes less than giving each all the cores in turn.
MODEL_THREADS = 8
if PLAN.grouped and workflow.resource_settings.cores:
    MODEL_THREADS = min(max(workflow.resource_settings.cores // 2, 1), MODEL_THREADS)
DPI = SETTINGS["figures"]["dpi"]
CACHING = workflow.workflow_settings.cache is not None
COMPARED_ORDERS = ["0", "1", "full"]
DATASETS_PER_BATCH = 10
USUAL_CELLS = 1_000_000
if CONDA and PLAN.cdf_needs_parsing:
    plainly(require_cdf_parser, PLAN.cdf)


def code(script):
    return fingerprint(ROOT / "scripts" / f"{script}.py")


def verbatim(value):
    """Snakemake would read braces in a plain value as wildcards."""
    return lambda wildcards: value


def sheet(wildcards):
    if PLAN.route == "geo":
        chosen = read_json(checkpoints.geo_sheet.get().output.sheet)
        plainly(PLAN.options.markov_order, len(chosen["times"]))
        return chosen
    return PLAN.sheet_fields


def arms(wildcards):
    """The groups and contrasts, by folder."""
    if fields := sheet(wildcards):
        return plainly(PLAN.arms, Sheet(**fields).times_by_group)
    return plainly(PLAN.arms, read_json(checkpoints.group_times.get().output.times))


def own_arm(wildcards):
    if not PLAN.grouped:
        return None
    known = arms(wildcards)
    if wildcards.arm not in known:
        sys.exit(f"{ERROR_MARK}{wildcards.arm} is not one of: {', '.join(known)}.")
    return asdict(known[wildcards.arm])


def known_arms(wildcards):
    """An input of no files, which makes Snakemake plan the job again once the groups are known."""
    own_arm(wildcards)
    return []


def each_arm(paths):
    """These outputs of every group and contrast, or of the study itself if it has none."""
    if not PLAN.grouped:
        return paths
    return lambda wildcards: [
        str(path).replace("{arm}", arm) for arm in arms(wildcards) for path in paths
    ]


def cel_files(wildcards):
    if PLAN.route == "matrix":
        return []
    return sorted(row["file"] for row in sheet(wildcards)["rows"])


def chip():
    """For GEO this raises IncompleteCheckpointException until the arrays are here."""
    if PLAN.route == "geo":
        return read_json(checkpoints.geo_chip.get().output.chip)
    return chip_of(cel_files(None)) if PLAN.route == "arrays" else ""


def known_chip(wildcards):
    """An input of no files, which makes Snakemake plan the job again once the chip is known."""
    if PLAN.route == "geo":
        chip()
    return []


def environment(for_chip):
    def choose(wildcards):
        try:
            name, packages = for_chip(chip())
        except IncompleteCheckpointException:
            return None
        return environment_with(ROOT / "envs" / f"{name}.yaml", packages)

    return choose


def array_memory(fixed_mb, bytes_a_cell):
    """`bytes_a_cell` gives, for affy and oligo, the cost of the layout and of each array."""

    def estimate(wildcards, input):
        files = tuple(path for path in input.cels if Path(path).exists())
        header = common_header(files)
        chip, cells = (header.chip, header.cells) if header else ("", USUAL_CELLS)
        layout, array = bytes_a_cell[PLAN.rma_environment(chip)[0]]
        return int(fixed_mb + cells * (layout + array * len(input.cels)) / 1e6)

    return estimate


def memory(base_mb, per_input_mb):
    return lambda wildcards, input: int(base_mb + per_input_mb * input.size_mb)


def in_report(path, caption, category, name):
    labels = {"result": name}
    if "{arm}" in path:
        labels["course"] = "{arm}"
    return report(path, caption=f"../report/{caption}.rst", category=category, labels=labels)


def figure(name, category, folder=f"{ARM}figures"):
    png = in_report(f"results/{folder}/{name}.png", name, category, name)
    return [png, f"results/{folder}/{name}.pdf"]


def table(path, category):
    name = Path(path).name
    return in_report(f"results/{path}.tsv", f"{name}_table", category, f"{name}.tsv")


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
    stages = [] if PLAN.route == "matrix" else ["check", "rma"]
    stages += ["expression", "qc", "fit", "posterior", "decode", "annotate", "enrich", "clusters"]
    stages += ["collect", "model_figures", "figures", "heatmap"]
    stages += ["expression_set", "summarized_experiment"]
    if SETTINGS["markers"]:
        stages.append("markers")
    paths = [str(getattr(rules, stage).output.software) for stage in stages]
    first = next(iter(arms(wildcards))) if PLAN.grouped else ""
    return [path.replace("{arm}", first) for path in paths]
