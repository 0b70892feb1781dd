# What a job needs: its conda environment, threads and memory.
from hstflow.driver.conda.building import Building
from hstflow.driver.conda.environments import BY_CHIP, Environments, check_bioconda
from hstflow.inputs.arrays.chips import common_header
from snakemake.exceptions import IncompleteCheckpointException

ENVIRONMENTS = Environments(PLAN)
BUILDING = Building(ENVIRONMENTS, CONDA_PREFIX) if CONDA and workflow.is_main_process else None
if BUILDING:
    logger.addFilter(BUILDING)

USUAL_CELLS = 1_000_000
# Arms run side by side, which wastes less than giving each all the cores in turn.
MODEL_THREADS = 8
if PLAN.grouped and workflow.resource_settings.cores:
    MODEL_THREADS = min(max(workflow.resource_settings.cores // 2, 1), MODEL_THREADS)


def environment_of(script):
    used = or_exit(ENVIRONMENTS.of, script, chip() if script in BY_CHIP else "")
    if CONDA:
        or_exit(check_bioconda, used.packages)
    return used


def environment_file(used):
    return str(or_exit(ENVIRONMENTS.file, used))


def environment(script):
    """A plain path wherever it can be, since --containerize takes no function."""

    def once_the_chip_is_known(wildcards):
        try:
            # Snakemake would take braces in a folder's name for a wildcard.
            return re.sub("[{}]", r"\g<0>\g<0>", environment_file(environment_of(script)))
        except IncompleteCheckpointException:
            return None

    is_unknown = PLAN.route == "geo" and script in BY_CHIP
    return once_the_chip_is_known if is_unknown else once_the_chip_is_known(None)


def array_memory(fixed_mb, bytes_a_cell):
    """`bytes_a_cell` gives, for affy and oligo, the cost of the layout and of each array."""

    def estimate(wildcards):
        try:
            files = cel_files()
        except IncompleteCheckpointException:
            return fixed_mb  # a dry run asks before the checkpoint has run
        header = common_header(tuple(filter(os.path.exists, files)))
        chip, cells = (header.chip, header.cells) if header else ("", USUAL_CELLS)
        layout, array = bytes_a_cell[PLAN.summariser(chip)]
        return int(fixed_mb + cells * (layout + array * len(files)) / 1e6)

    return estimate


def memory(base_mb, per_input_mb):
    """input.size_mb takes a file for a broken link if another run writes it just then."""

    def estimate(wildcards, input):
        size_mb = sum(os.path.getsize(path) for path in input) / 2**20
        return int(base_mb + per_input_mb * size_mb)

    return estimate
