"""The format of stored results. migration.py brings the earlier ones up to it."""

from collections.abc import Iterable

import numpy as np

FORMAT_VERSION = 8


def text_array(items: Iterable[str]) -> np.ndarray:
    """Strings in the form that .h5ad stores, even when there are none."""
    return np.array(list(items), dtype=object)
