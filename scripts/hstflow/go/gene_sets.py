"""The sets of genes that are tested for terms. Each is a label, and the rows that belong to it."""

from collections.abc import Iterator

import anndata

from hstflow.model.arrays import Bools
from hstflow.study.clusters import MAX_CLUSTERS
from hstflow.study.moves import sure_moves

GeneSets = Iterator[tuple[tuple[str, ...], Bools]]

MIN_IN_TIMING = 20
MAX_TIMINGS = 80


def clusters(result: anndata.AnnData) -> GeneSets:
    own = result.var["cluster"].to_numpy(str)
    for name in result.uns["clusters"]["pattern"][:MAX_CLUSTERS]:
        yield (name,), own == name


def timings(result: anndata.AnnData) -> GeneSets:
    """The genes of a shape whose main change is in one interval. A pattern says when."""
    genes = result.var[["cluster", "main_change"]].astype(str)
    listed = (genes["main_change"] != "") & (result.uns["decode"]["group"] == "shape")
    sizes = genes[listed].groupby(["cluster", "main_change"]).size()
    sizes = sizes[sizes >= MIN_IN_TIMING].sort_values(ascending=False, kind="stable")
    own = genes.to_numpy(str)
    for label in sizes.head(MAX_TIMINGS).index:
        yield label, (own == label).all(axis=1)


def intervals(result: anndata.AnnData) -> GeneSets:
    for move in sure_moves(result):
        for direction, sign in zip(move.directions, (1, -1), strict=True):
            yield (move.interval, direction), move.signs == sign
