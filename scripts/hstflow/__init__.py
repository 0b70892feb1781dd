"""hstflow: hierarchical state space analysis of short expression time courses.

The names below are the API for notebooks (docs/api.md). They load on first use, because the
Snakefile imports this package where numpy may be absent.
"""

from importlib import import_module
from typing import Any

__version__ = "0.8.0"
__all__ = [
    "HstflowError",
    "course",
    "decode",
    "delay_table",
    "departure_table",
    "fit",
    "from_first_table",
    "gene_table",
    "load",
    "plot_changes",
    "plot_clusters",
    "plot_differences",
    "plot_drift",
    "plot_flat",
    "plot_genes",
    "plot_heatmap",
    "plot_signatures",
    "plot_transitions",
    "plot_variance",
    "save",
    "signature_table",
    "timing_table",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("hstflow.api"), name)
    raise AttributeError(f"module 'hstflow' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
