"""Sizes past which input is refused. docs/inputs.md states them."""

from hstflow.errors import HstflowError

MOST_GENES = 500_000
MOST_SAMPLES = 2_000
MOST_TIMES = 48
MOST_VALUES = 100_000_000
MOST_TABLE_BYTES = 2 * 2**30
MOST_SHEET_BYTES = 32 * 2**20
MOST_CEL_BYTES = 512 * 2**20
MOST_LINE_CHARACTERS = 4 * 2**20
MOST_DOWNLOAD_BYTES = 64 * 2**30
FEWEST_GENES = 100
MOST_GROUPS = 12
FEWEST_UNREPLICATED_TIMES = 4


def check_size(path: object, genes: int, samples: int) -> None:
    if genes > MOST_GENES or genes * samples > MOST_VALUES:
        raise HstflowError(
            f"{path}: {genes:,} rows by {samples:,} samples is past the limit of {MOST_GENES:,} "
            f"genes and {MOST_VALUES:,} values. Summarise it to genes, or keep fewer samples."
        )
