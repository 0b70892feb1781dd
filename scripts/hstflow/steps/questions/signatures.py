"""The user's own lists of genes, and their courses."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import anndata
import numpy as np
import pandas as pd

from hstflow.design.arms import Arm
from hstflow.errors import HstflowError, some
from hstflow.inputs.annotation.gene_lists import read_gene_lists
from hstflow.inputs.annotation.gene_sets import read_gmt
from hstflow.messages import Message, Threat, Topic
from hstflow.model.arrays import Bools, Floats, Ints
from hstflow.model.lists import benjamini_hochberg
from hstflow.model.questions.signatures import signature_courses
from hstflow.study.arms import course_and_times
from hstflow.study.gene_names import GeneNames
from hstflow.study.samples import design_of, unique_names

Setting = Mapping[Any, Any] | str | os.PathLike[str]  # as the config's signatures
FDR = 0.05
MAX_NAMED = 10


@dataclass(frozen=True)
class Signature:
    name: str
    listed: int  # names
    rows: Ints  # one for each gene that was found, and can be analysed
    missing: Sequence[str] = ()
    remarks: Sequence[Message] = ()  # on how the files of all signatures were read


def complete_values(study: anndata.AnnData) -> tuple[Floats, Bools]:
    """Genes by samples, with each gap filled by its replicates' mean; and the rows to use."""
    values, cells = np.array(study.X, dtype=np.float64).T, design_of(study).time
    gapped = np.flatnonzero(np.isnan(values).any(axis=1))
    means = pd.DataFrame(values[gapped].T).groupby(cells).transform("mean").to_numpy().T
    values[gapped] = np.where(np.isnan(values[gapped]), means, values[gapped])
    usable = (np.ptp(values, axis=1) > 0) & (study.var["filtered"] == "").to_numpy()
    return values, usable


def _lists(setting: Setting, genes: GeneNames) -> tuple[dict[str, list[str]], list[Message]]:
    """A file with several lists gives a signature for each, as in `mine: up`."""
    if not isinstance(setting, Mapping):
        return read_gmt(os.path.expanduser(setting), genes.find), []
    names, lists, remarks = list[str](), list[list[str]](), list[Message]()
    for name, given in setting.items():
        if isinstance(given, str | os.PathLike):
            parts, said = read_gene_lists(os.path.expanduser(given), genes.find)
            remarks += said
        else:
            parts = {"": list(map(str, given))}
        names += [f"{name}: {part}" if part else str(name) for part in parts]
        lists += parts.values()
    return dict(zip(unique_names(names), lists, strict=True)), remarks


def find_signatures(study: anndata.AnnData, setting: Setting) -> list[Signature]:
    """A gene counts once, by its brightest row. One that matches several genes is a last resort."""
    genes = GeneNames.of(study)
    lists, remarks = _lists(setting, genes)
    values, usable = complete_values(study)
    is_ambiguous = np.asarray(study.var.get("mapping", "") == "ambiguous")
    merit = values.mean(axis=1) - 1000 * is_ambiguous
    # A GMT's names are of one kind and one species, and lists that were typed may each differ.
    every = [] if isinstance(setting, Mapping) else [n for own in lists.values() for n in own]
    signatures, found = [], genes.find(every)
    for name, own in lists.items():
        own = list(dict.fromkeys(own))
        found = found if every else genes.find(own)
        rows = {gene: [row for row in found.get(gene, ()) if usable[row]] for gene in own}
        chosen = {max(some_rows, key=merit.__getitem__) for some_rows in rows.values() if some_rows}
        missing = [gene for gene in own if not rows[gene]]
        members = np.array(sorted(chosen), dtype=int)
        signatures.append(Signature(name, len(own), members, missing, remarks))
    if signatures and not any(len(signature.rows) for signature in signatures):
        raise HstflowError(
            f"signatures: none of their genes, such as {some(signatures[0].missing, 3)}, is in the "
            f"study, whose ids are like {some(study.var_names[:3])}. Give ids of that kind, or set "
            "annotation, so that the study has symbols."
        )
    return signatures


def on_signatures(signatures: Sequence[Signature]) -> list[Message]:
    """How many of each list were found. It is a warning if that is under half."""
    messages = list(signatures[0].remarks) if signatures else []
    for own in signatures if len(signatures) <= MAX_NAMED else ():
        text = (
            f"Of the {own.listed:,} names in signature {own.name!r}, {len(own.rows):,} were found"
        )
        text += f". Absent, or not analysed: {some(own.missing, 6)}." if own.missing else "."
        threat = Threat.ANNOTATION if len(own.rows) < own.listed / 2 else None
        messages.append(Message(Topic.SIGNATURE, text, threat))
    if len(signatures) > MAX_NAMED:
        found, listed = (
            sum(n) for n in zip(*((len(s.rows), s.listed) for s in signatures), strict=True)
        )
        text = (
            f"Of the names in the {len(signatures):,} signatures, {found / listed:.0%} were found. "
            "signatures.tsv has each one's number."
        )
        messages.append(
            Message(Topic.SIGNATURE, text, Threat.ANNOTATION if found < listed / 5 else None)
        )
    return messages


def member_table(study: anndata.AnnData, signatures: Sequence[Signature]) -> pd.DataFrame:
    """A row a signature. `ids` has those of its genes, with a tab between each two."""
    rows = [(own.name, own.listed, "\t".join(study.var_names[own.rows])) for own in signatures]
    return pd.DataFrame(rows, columns=["signature", "listed", "ids"])


def stored_signatures(study: anndata.AnnData, members: pd.DataFrame) -> list[Signature]:
    """Undoes `member_table`."""
    return [
        Signature(name, listed, study.var_names.get_indexer(ids.split("\t") if ids else []))
        for name, listed, ids in members.to_numpy().tolist()
    ]


def signature_tables(
    study: anndata.AnnData, signatures: Sequence[Signature], arm: Arm | None
) -> dict[str, pd.DataFrame]:
    """`signatures` as in signatures.tsv, and `signature_levels`, which has their scores by time.

    A step is called if it passes the test, and goes the same way against all genes as in itself.
    """
    values, usable = complete_values(study)
    course, times = course_and_times(study, arm)
    places = np.cumsum(usable) - 1
    present = [own for own in signatures if len(own.rows)]
    sets = [places[own.rows] for own in present]
    found = signature_courses(values[usable], sets, design_of(study), course)
    names, intervals = [own.name for own in present], list(map(" to ".join, pairwise(times)))
    pvalues, steps = found.pvalues.ravel(), found.steps.ravel()
    qvalues, tested = np.full(len(pvalues), np.nan), np.isfinite(pvalues)
    qvalues[tested] = benjamini_hochberg(pvalues[tested])
    is_called = (qvalues <= FDR) & (steps * found.relative_steps.ravel() > 0)
    by_interval = pd.DataFrame(
        {
            "change": steps,
            "change_low": steps - found.step_margins.ravel(),
            "change_high": steps + found.step_margins.ravel(),
            "pvalue": pvalues,
            "qvalue": qvalues,
            "call": np.where(is_called, np.where(steps > 0, "up", "down"), ""),
        },
        pd.MultiIndex.from_product([names, intervals]),
    )
    every = pd.MultiIndex.from_product(
        [[own.name for own in signatures], intervals], names=["signature", "interval"]
    )
    by_interval = by_interval.reindex(every).fillna({"call": ""})
    by_interval.insert(0, "genes", np.repeat([len(own.rows) for own in signatures], len(intervals)))
    by_time = pd.DataFrame(
        {"level": found.levels.ravel(), "margin": found.level_margins.ravel()},
        pd.MultiIndex.from_product([names, times], names=["signature", "time"]),
    )
    return {"signatures": by_interval.reset_index(), "signature_levels": by_time.reset_index()}
