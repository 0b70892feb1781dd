"""Transcripts summed into genes, and counts freed of changes in length, as tximport does both."""

import re
from dataclasses import replace

import numpy as np

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike
from hstflow.inputs.matrices.layout import SYMBOL_COLUMNS
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.table import clean, read_table
from hstflow.limits import MAX_TABLE_BYTES
from hstflow.model.arrays import Floats
from hstflow.wording import key

MIN_MAPPED = 0.5
MAX_ISOFORMS = 12  # of an average gene
MAX_DISAGREEMENT = 0.2  # between the shares that TPM gives the rows, and those that counts do
_VERSION = re.compile(r"\.\d+$")


def _abundances(matrix: Matrix, lengths: Floats) -> Floats:
    """The quantifier's TPM, unless it is absent or no longer agrees with the counts."""
    rates = np.nan_to_num(matrix.values) / lengths
    rates *= 1e6 / np.maximum(rates.sum(axis=0), 1e-300)
    if matrix.abundances is None:
        return rates
    shares = matrix.abundances / np.maximum(matrix.abundances.sum(axis=0), 1e-300)
    agrees = np.abs(shares - rates / 1e6).sum(axis=0).max() < MAX_DISAGREEMENT
    return matrix.abundances if agrees else rates


def _gene_column(rows: list[list[str]], place: int) -> int:
    """One that is named so, or else the nearest that does not repeat the transcripts."""

    def rank(column: int) -> tuple[bool, bool, int, bool]:
        repeats = _VERSION.sub("", rows[-1][column]) == rows[-1][place]
        is_named = re.fullmatch(r"(ensembl)?gene(stable)?(id)?", key(rows[0][column]))
        return not is_named, repeats, abs(column - place), column < place

    return min((column for column in range(len(rows[0])) if column != place), key=rank)


def _read_map(path: PathLike, ids: list[str]) -> tuple[list[str | None], dict[str, str]]:
    """Each transcript's gene, and the genes' symbols. The table need not have a header."""
    table = read_table(path, MAX_TABLE_BYTES, lambda cells: float(len(cells) > 1))
    rows = [table.header, *([clean(cell) for cell in cells] for _, cells in table.rows)]
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    width = len(rows[-1]) if rows else 0
    rows = [[""] * (width - len(row)) + row for row in rows[:1]] + rows[1:]  # R's row names
    rows = [row + [""] * (width - len(row)) for row in rows]
    names = [name.partition("|")[0] for name in ids]  # GENCODE's hold more after a bar
    best: list[int | None] = []
    place = 0
    for spell in (str, lambda name: _VERSION.sub("", name)):
        for column in range(width):
            row_of = {spell(row[column]): number for number, row in enumerate(rows)}
            found = [row_of.get(a, row_of.get(spell(b))) for a, b in zip(ids, names, strict=True)]
            if len(set(found) - {None}) > len(set(best) - {None}):
                best, place = found, column
    if len(set(best) - {None}) < MIN_MAPPED * len(ids):
        raise HstflowError(
            f"{path}: it lacks most of the transcripts, such as {some(ids[:3])}. Give a table of "
            "transcripts and their genes, from the annotation that they were counted against."
        )
    gene_at = _gene_column(rows, place)
    named = [i for i in range(width) if key(rows[0][i]) in SYMBOL_COLUMNS and i != gene_at]
    symbol_at = named[0] if named else None
    if (place, width) == (0, 3) and len({row[2] for row in rows}) > len(rows) / MAX_ISOFORMS:
        symbol_at = 2  # with or without a header, unless it holds a few kinds, such as biotypes
    genes = [None if number is None else rows[number][gene_at] or None for number in best]
    return genes, {row[gene_at]: row[symbol_at] for row in rows} if symbol_at else {}


def to_genes(matrix: Matrix, tx2gene: PathLike) -> Matrix:
    genes, symbols = _read_map(tx2gene, matrix.ids)
    mapped = np.array([gene is not None for gene in genes])
    ids, gene_of = np.unique(list(filter(None, genes)), return_inverse=True)

    def summed(values: Floats) -> Floats:
        return np.column_stack([np.bincount(gene_of, column) for column in values[mapped].T])

    notes = [f"{mapped.sum():,} transcripts were summed into {len(ids):,} genes by tx2gene."]
    if lacking := [name for name, gene in zip(matrix.ids, genes, strict=True) if gene is None]:
        notes.append(f"Transcripts that tx2gene lacks were left out: {some(lacking, 3)}.")
    lengths = abundances = None
    if matrix.lengths is not None:
        own = np.maximum(matrix.lengths, 1)
        weights = _abundances(matrix, own)
        abundances = summed(weights)
        weighted = np.ma.masked_less_equal(abundances, 0)
        weighted = summed(weights * own) / weighted
        # A gene that is absent from a sample takes its length in the others, or its transcripts'.
        plain = summed(own).mean(axis=1) / np.bincount(gene_of)
        usual = np.ma.exp(np.ma.log(weighted).mean(axis=1))
        usual = np.where(np.ma.getmaskarray(usual), plain, usual)
        lengths = np.where(abundances > 0, weighted.filled(0), usual[:, None])
    return replace(
        matrix,
        values=summed(matrix.values),
        ids=ids.tolist(),
        symbols=[symbols[gene] for gene in ids] if symbols else None,
        notes=[*matrix.notes, *notes],
        lengths=lengths,
        abundances=abundances,
        rows="gene",
    )


def length_scaled(matrix: Matrix) -> Matrix:
    """tximport's lengthScaledTPM. A gene that switches to a longer isoform then stays level."""
    if matrix.lengths is None:
        return matrix
    lengths = np.maximum(np.nan_to_num(matrix.lengths), 1)
    scaled = _abundances(matrix, lengths) * matrix.lengths.mean(axis=1, keepdims=True)
    scaled *= np.nansum(matrix.values, axis=0) / np.maximum(np.nansum(scaled, axis=0), 1e-300)
    note = (
        "Effective lengths were allowed for, as by tximport's lengthScaledTPM. For 3' libraries, "
        "whose counts do not depend on length, set effective_lengths: false."
    )
    values = np.where(np.isnan(matrix.values), np.nan, scaled)
    return replace(matrix, values=values, notes=[*matrix.notes, note])
