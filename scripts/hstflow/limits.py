"""Sizes past which input is refused. docs/inputs.md states them."""

from hstflow.errors import HstflowError

MAX_GENES = 500_000
MAX_SAMPLES = 2_000
MAX_TIMES = 48
MAX_VALUES = 100_000_000
MAX_TABLE_BYTES = 2 * 2**30
MAX_SHEET_BYTES = 32 * 2**20
MAX_CEL_BYTES = 512 * 2**20
MAX_LINE_CHARACTERS = 4 * 2**20
MAX_DOWNLOAD_BYTES = 64 * 2**30
MIN_GENES = 100
MAX_GROUPS = 12
MIN_UNREPLICATED_TIMES = 4


def check_size(path: object, genes: int, samples: int) -> None:
    if genes > MAX_GENES or genes * samples > MAX_VALUES:
        raise HstflowError(
            f"{path}: {genes:,} rows by {samples:,} samples is past the limit of {MAX_GENES:,} "
            f"genes and {MAX_VALUES:,} values. Summarise it to genes, or keep fewer samples."
        )
