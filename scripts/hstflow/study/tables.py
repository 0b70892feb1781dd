"""The gene table, and the files for each cluster."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd

from hstflow.errors import HstflowError
from hstflow.files import PathLike, as_cell, write_text
from hstflow.study.arms import arms_of, genes_of_arm, is_contrast
from hstflow.study.by_gene import other_ids
from hstflow.study.clusters import MAX_CLUSTERS, ranked_members
from hstflow.study.results import NOT_DECODED, labels_of, require_decoded
from hstflow.study.samples import intervals_of, times_of, unique_names
from hstflow.study.tsv import format_table, write_lines

BY_INTERVAL = ("p_up", "p_down", "p_flat", "change", "change_low", "change_high")
# Enough that the three state probabilities, as written, sum to one within 1e-7.
GENE_DIGITS = 8


def gene_notes(result: anndata.AnnData) -> list[str]:
    genes = result.var
    remarks = [
        np.where(genes["status"] != "analysed", "not analysed: " + genes["status"].astype(str), ""),
        np.where(genes["search_complete"], "", "MJP search cut short"),
        np.where(genes["lattice_exact"], "", "approximate: far outside the model"),
    ]
    if "mapping" in genes:
        remarks.append(np.where(genes["mapping"] == "ambiguous", "matches several genes", ""))
    return ["; ".join(filter(None, row)) for row in np.column_stack(remarks).tolist()]


def _by_time(result: anndata.AnnData, array: str, name: str) -> dict[str, np.ndarray]:
    return {f"{name}_{time}": result.varm[array][:, t] for t, time in enumerate(times_of(result))}


def gene_table(result: anndata.AnnData) -> pd.DataFrame:
    """One row a gene, as in genes.tsv."""
    require_decoded(result)
    scalars = ("symbol", "pattern", "pattern_probability", "p_no_change", "qvalue")
    columns: dict[str, object] = {"id": result.var_names.to_numpy()}
    columns |= {name: result.var[name].to_numpy() for name in scalars}
    if is_contrast(result):
        columns["qvalue_any"] = result.var["qvalue_any"].to_numpy()
    for t, interval in enumerate(unique_names(intervals_of(result, "_to_"))):
        columns |= {f"{name}_{interval}": result.varm[name][:, t] for name in BY_INTERVAL}
    columns |= _by_time(result, "mean", "mean")
    if is_contrast(result):
        columns |= _by_time(result, "mean", "difference")
        columns |= _by_time(result, "mean_low", "difference_low")
        columns |= _by_time(result, "mean_high", "difference_high")
    columns |= {"cluster": result.var["cluster"].to_numpy(), "note": gene_notes(result)}
    # These come last, so that no released column moves.
    later = ("p_large", "main_change", "p_direction", "qvalue_own")
    return pd.DataFrame(columns | {name: result.var[name].to_numpy() for name in later})


def from_first_table(result: anndata.AnnData) -> pd.DataFrame:
    """One row a gene, as in from_first.tsv: its change from the first time to each later one."""
    require_decoded(result)
    means = np.asarray(result.varm["mean"])
    arrays = {
        "change": means - means[:, :1],
        "change_low": result.varm["from_first_low"],
        "change_high": result.varm["from_first_high"],
        "p_above": result.varm["p_above"],
        "p_below": result.varm["p_below"],
    }
    columns = {"id": result.var_names.to_numpy(), "symbol": result.var["symbol"].to_numpy()}
    for t, time in enumerate(times_of(result)[1:], start=1):
        columns |= {f"{name}_{time}": values[:, t] for name, values in arrays.items()}
    return pd.DataFrame(columns)


def group_table(whole: anndata.AnnData) -> pd.DataFrame:
    """One row a gene, as in groups.tsv."""
    columns = {"id": whole.var_names.to_numpy(), "symbol": whole.var["symbol"].to_numpy()}
    for arm in arms_of(whole):
        genes = genes_of_arm(whole, arm)
        if "pattern" not in genes:
            raise HstflowError(NOT_DECODED)
        for name, column in genes.filter(["pattern", "qvalue", "qvalue_any"]).items():
            columns[f"{name}_{arm.name}"] = column.to_numpy()
    return pd.DataFrame(columns)


def write_clusters(
    result: anndata.AnnData, folder: Path, gmt: PathLike, header: str, lines: list[str]
) -> list[Path]:
    """Each cluster's lines of genes.tsv, in a file of its own. Returns those files."""
    labels, paths, sets = labels_of(result), [], []
    folder.mkdir(exist_ok=True)
    for cluster in result.uns["clusters"]["pattern"][:MAX_CLUSTERS]:
        rows = ranked_members(result.var, cluster)
        paths.append(folder / f"{cluster}.tsv")
        write_lines(paths[-1], header, (lines[row] for row in rows))
        members = map(as_cell, dict.fromkeys(labels[rows]))
        sets.append("\t".join([cluster, "hstflow cluster", *members]) + "\n")
    write_text(gmt, "".join(sets))
    return paths


def write_by_gene(result: anndata.AnnData, path: PathLike, header: str, lines: list[str]) -> None:
    """The chosen lines of genes.tsv, each with how its gene's other probe sets agree."""
    table = result.uns["by_gene"].assign(other_ids=other_ids(result))
    more, ends = format_table(table)
    joined = (f"{lines[row]}\t{end}" for row, end in zip(table.index, ends, strict=True))
    write_lines(path, f"{header}\t{more}", joined)
