"""Classes of genes, which differ in the scale of their changes.

Real changes have far heavier tails than one distribution can give, and a gene that makes one large
change tends to make others. So beside the paper's ordinary genes there are two wide classes, with
the same chain and distributions at a larger scale. Strong responders also differ most between
replicates, so genes that are noisy for their intensity have shares of their own. Variances here
are relative to that intensity's.
"""

from dataclasses import dataclass, field

import numpy as np

from hstflow.model.arrays import Floats

WIDTHS = (1.0, 3.0, 9.0)
CLASSES = len(WIDTHS)
NOISY_RATIO = 9.0  # of the median variance: where a gene counts as half quiet and half noisy


def noise_membership(variances: Floats, median: float) -> Floats:
    """Genes by (quiet, noisy), summing to one."""
    noisy = 1 / (1 + (NOISY_RATIO * median / variances) ** 2)
    return np.column_stack([1 - noisy, noisy])


@dataclass(frozen=True)
class Classes:
    """The defaults are the paper's model, in which every gene is ordinary."""

    by_noise: Floats = field(default_factory=lambda: np.array([[1.0, 0, 0], [1.0, 0, 0]]))
    median_variance: float = 1.0
    noisy_part: float = 0.0  # of all genes

    @property
    def shares(self) -> Floats:
        """Of all genes."""
        return np.asarray([1 - self.noisy_part, self.noisy_part] @ self.by_noise)

    def priors(self, variances: Floats) -> Floats:
        """Genes by classes."""
        return noise_membership(variances, self.median_variance) @ self.by_noise
