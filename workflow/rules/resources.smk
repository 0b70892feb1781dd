# What a job needs: its conda environment, threads and memory.
import os

from hstflow.driver.environments import check_bioconda, environment_with
from hstflow.inputs.arrays.chips import common_header
from snakemake.exceptions import IncompleteCheckpointException

USUAL_CELLS = 1_000_000
# Arms run side by side, which wastes less than giving each all the cores in turn.
MODEL_THREADS = 8
if PLAN.grouped and workflow.resource_settings.cores:
    MODEL_THREADS = min(max(workflow.resource_settings.cores // 2, 1), MODEL_THREADS)


def environment(for_chip):
    def choose(wildcards):
        try:
            name, packages = for_chip(chip())
        except IncompleteCheckpointException:
            return None
        if CONDA:
            plainly(check_bioconda, tuple(packages))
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
    """input.size_mb takes a file for a broken link if another run writes it just then."""

    def estimate(wildcards, input):
        size_mb = sum(os.path.getsize(path) for path in input) / 2**20
        return int(base_mb + per_input_mb * size_mb)

    return estimate
