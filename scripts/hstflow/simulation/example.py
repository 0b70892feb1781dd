"""The example study: simulated CEL files in the paper's design, on the real Hu6800 layout."""

import gzip
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hstflow.bioconductor.annotation import look_up, read_go_db
from hstflow.bioconductor.session import call
from hstflow.files import PathLike, written_whole
from hstflow.inputs.arrays.intensities import xda_bytes
from hstflow.model.arrays import Floats, Ints
from hstflow.model.options import FLAT, STATE_NAMES
from hstflow.model.scenario import paper_parameters
from hstflow.study.clusters import pattern_names
from hstflow.study.tsv import write_table

SEED = 2007
PLANTED = {
    "GO:0006260": "up-down-down",  # DNA replication
    "GO:0002181": "down-up-up",  # cytoplasmic translation
    "GO:0001909": "up-flat-flat",  # leukocyte mediated cytotoxicity
    "GO:0034341": "up-up-up",  # response to type II interferon
    "GO:0006119": "up-down-flat",  # oxidative phosphorylation
    "GO:0007596": "down-flat-flat",  # blood coagulation
}
PLANTED_SHARE = 0.75
BACKGROUND = 70.0


def _plant(ids: list[str], states: Ints, course: Floats, rng: np.random.Generator) -> np.ndarray:
    """Overwrite most of each planted term's genes with its pattern. Returns each gene's term."""
    entries = look_up("org.Hs.eg.db", ids)
    ontology = read_go_db()
    used = {term for entry in entries.values() for term in entry.terms}
    lineages = {term: ontology.lineage(term) for term in used}
    planted = np.full(len(ids), "", dtype=object)
    for term, pattern in PLANTED.items():
        below = {known for known, lineage in lineages.items() if term in lineage}
        members = np.array([name in entries and bool(entries[name].terms & below) for name in ids])
        chosen = members & (planted == "") & (rng.random(len(ids)) < PLANTED_SHARE)
        states[chosen] = [STATE_NAMES.index(state) for state in pattern.split("-")]
        signs = np.where(states[chosen] == FLAT, 0, 1 - 2 * states[chosen])
        course[chosen, 1:] = np.cumsum(signs * rng.uniform(0.7, 1.6, signs.shape), axis=1)
        planted[chosen] = term
    return planted


def _cells(signal: Floats, cells: Ints, count: int, rng: np.random.Generator) -> Floats:
    """Scanner readings: bound RNA on a noisy background, at this array's own brightness."""
    values = BACKGROUND * 2 ** rng.normal(0, 0.2, count)
    values[cells[:, 0]] += 2 ** (signal + rng.normal(0, 0.2, len(signal)))
    values[cells[:, 1]] += 2 ** (signal - 1.8 + rng.normal(0, 0.4, len(signal)))
    return np.minimum(values * 2 ** rng.normal(0, 0.2), 46000).round(1)


def write_example(
    files: Sequence[PathLike], times: Sequence[int], cdf: PathLike, truth: PathLike
) -> None:
    rng = np.random.default_rng(SEED)
    with written_whole(cdf) as scratch:
        layout = call("affy.R", "example_cdf", target=scratch)
    ids = layout["ids"]
    columns, rows = map(int, layout["size"])
    cells = layout["cells"].astype(np.int64) - 1
    gene_of = np.repeat(np.arange(len(ids)), layout["probes"].astype(np.int64))

    states, course = paper_parameters(size=1.5).sample(len(ids), rng)
    controls = np.char.startswith(ids, "AFFX")
    states[controls], course[controls] = FLAT, 0
    planted = _plant(ids, states, course, rng)
    usual_levels = 4.5 + rng.gamma(4, 0.85, len(ids))
    levels = np.where(planted == "", usual_levels, rng.normal(9, 0.8, len(ids)))
    gene_sd = np.sqrt(0.035 * 6 / rng.chisquare(6, len(ids)))
    affinity = rng.normal(0, 0.9, len(gene_of))
    for path, time in zip(files, times, strict=True):
        expression = levels + course[:, time] + gene_sd * rng.standard_normal(len(ids))
        values = _cells(expression[gene_of] + affinity, cells, columns * rows, rng)
        content = xda_bytes(values, columns, "Hu6800", "SIMULATED")
        with written_whole(path) as scratch:
            scratch.write_bytes(gzip.compress(content, 1, mtime=0))
    table = pd.DataFrame({"id": ids, "pattern": pattern_names(states), "planted_term": planted})
    table[[f"change_{t}" for t in range(1, course.shape[1])]] = np.diff(course, axis=1)
    write_table(table, truth)
