"""Joins a study's ids to genes and terms.

The result is an AnnData of ids by terms: a sparse membership matrix, with ancestors included.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from hstflow.bioconductor import annotation as packages
from hstflow.bioconductor.session import is_installed
from hstflow.errors import HstflowError
from hstflow.go.matching import Matches, find_entries, is_control
from hstflow.go.membership import from_gaf, from_gmt
from hstflow.inputs.annotation.ids import names_several_genes
from hstflow.inputs.annotation.names import aliases_as_text
from hstflow.inputs.annotation.ontology import Ontology, read_obo
from hstflow.inputs.annotation.sources import Entry
from hstflow.inputs.arrays import chips
from hstflow.messages import Message, Threat, Topic
from hstflow.study.format import FORMAT_VERSION
from hstflow.study.messages import add_messages
from hstflow.study.samples import date_warnings

GENE_SET = "set"


@dataclass(frozen=True)
class Sources:
    annotation: str | bool | None = None  # None: the chip's package if there is one; False: none
    ontology: str = "GO.db"
    gaf: str | None = None
    gmt: str | None = None


def _choose_source(
    setting: str | bool | None, chip: str, symbols: dict[str, str]
) -> tuple[str, Matches]:
    if isinstance(setting, str):
        return setting, find_entries(setting, symbols, chip)
    package = chips.annotation_package(chip)
    if setting is None and package and is_installed(package):
        found = packages.look_up(package, list(symbols))
        if len(found) > len(symbols) / 2:  # a custom CDF's ids are not the chip's
            return package, Matches(found, packages.aliases_in(package))
    return "", Matches()


def _incidence(rows: Sequence[Iterable[str]]) -> tuple[sparse.csr_matrix, list[str]]:
    columns = sorted({item for row in rows for item in row})
    place = {item: index for index, item in enumerate(columns)}
    indices = [[place[item] for item in row] for row in rows]
    flat = np.array([index for row in indices for index in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, indices)])
    matrix = sparse.csr_matrix((np.ones(len(flat), bool), flat, starts), (len(rows), len(columns)))
    return matrix, columns


def _propagated(
    direct: list[set[str]], ontology: Ontology
) -> tuple[sparse.csr_matrix, pd.DataFrame]:
    annotated, used = _incidence(direct)
    ancestors, terms = _incidence([ontology.lineage(term) for term in used])
    table = [(ontology.terms[term].name, ontology.terms[term].branch) for term in terms]
    return annotated @ ancestors, pd.DataFrame(table, terms, ["name", "branch"])


def _status(name: str, entry: Entry, is_found: bool, filtered: str) -> str:
    if is_control(name) or filtered in (chips.CONTROL, chips.BACKGROUND):
        return "control"
    if len(entry.genes or entry.symbols) > 1 or names_several_genes(name):
        return "ambiguous"
    return "mapped" if is_found else "unmapped"


def _what_would_add_go(chip: str, source: str, setting: str | bool | None) -> str:
    if source:
        return f"GO was not tested: {Path(source).name} has no GO terms. Set go.gaf to a GAF file."
    package = chips.annotation_package(chip) if setting is None else None
    install = ""
    if package:
        in_conda = chips.conda_name(package)
        install = f"install {package} ({in_conda}) if the CDF is the standard one, or "
    return (
        f"GO was not tested, for want of annotation. To add it, {install}set annotation to the "
        "chip's .db package or GEO platform file, or to a table of id, symbol, entrez and go. An "
        "org.*.db package serves ids that name genes, such as symbols or Brainarray's."
    )


def _gene_table(study: anndata.AnnData, entries: Sequence[Entry]) -> pd.DataFrame:
    return study.var[["original_id"]].assign(
        symbol=[" /// ".join(sorted(entry.symbols)) for entry in entries],
        entrez=[" /// ".join(sorted(entry.genes)) for entry in entries],
    )


def _go_terms(
    direct: list[set[str]], sources: Sources, source: str
) -> tuple[sparse.csr_matrix, pd.DataFrame, str]:
    """Rows by terms, the terms, and the ontology's release."""
    ontology = Ontology({}, {}, "")
    if any(direct):
        is_package = sources.ontology == "GO.db"
        ontology = packages.read_go_db() if is_package else read_obo(sources.ontology)
    membership, terms = _propagated(direct, ontology)
    if any(direct) and terms.empty:
        raise HstflowError(
            f"{sources.gaf or source}: none of its GO terms is in {sources.ontology}. "
            "Check the go column, or set go.ontology to the matching OBO file."
        )
    return membership, terms, ontology.release


def _counts_note(source: str, mapping: Iterable[str]) -> Message:
    counts = Counter(mapping)
    note = (
        f"Annotation from {Path(source).name}: {counts['mapped']:,} ids mapped to one gene, "
        f"{counts['ambiguous']:,} ambiguous, {counts['unmapped']:,} unmapped and "
        f"{counts['control']:,} controls. Only mapped ids enter the tests of GO terms."
    )
    return Message(Topic.ANNOTATION, note)


def annotate(study: anndata.AnnData, sources: Sources) -> anndata.AnnData:
    """An id is mapped if the annotation, the GAF or the GMT has something for it."""
    ids = list(study.var["original_id"])
    chip = str(study.uns["source"].get("chip", ""))
    symbols = dict(zip(ids, study.var["symbol"], strict=True))
    source, matches = _choose_source(sources.annotation, chip, symbols)
    entries = [replace(matches.entries.get(name) or Entry()) for name in ids]
    is_found = np.array([bool(entry.genes or entry.symbols or entry.terms) for entry in entries])
    warnings = date_warnings({name for entry in entries for name in entry.symbols}, "annotation")
    messages, aliases = list(matches.messages), aliases_as_text(matches.aliases)
    for entry, symbol in zip(entries, study.var["symbol"], strict=True):
        entry.symbols = entry.symbols or ({symbol} if symbol else set())
    if sources.gaf:
        gaf = from_gaf(sources.gaf, _gene_table(study, entries))
        messages += gaf.messages
        for row, (symbol, own) in gaf.genes.items():
            entries[row].symbols = entries[row].symbols or {symbol}
            entries[row].terms = entries[row].terms | own
            is_found[row] = True
    genes = _gene_table(study, entries).assign(nameable=False)
    membership, terms, release = _go_terms([entry.terms for entry in entries], sources, source)
    if terms.empty and sources.annotation is not False and not sources.gmt:
        warnings.append(_what_would_add_go(chip, source, sources.annotation))
    if source and not any(genes["symbol"]):
        warnings.append(
            f"No column of gene symbols was found in {Path(source).name}, so genes go by their "
            "ids. If it has one, call it symbol."
        )
    if sources.gmt:
        gmt = from_gmt(sources.gmt, genes, aliases)
        in_sets, names = _incidence(gmt.sets)
        membership = sparse.hstack([membership, in_sets], format="csr")
        terms = pd.concat([terms, pd.DataFrame({"name": names, "branch": GENE_SET}, names)])
        genes["nameable"], messages = gmt.nameable, messages + gmt.messages
        is_found |= np.array(list(map(bool, gmt.sets)))
    named_by = source or sources.gaf or sources.gmt
    if not named_by:  # the matrix's own symbols are then all that there is
        is_found = (genes["symbol"] != "").to_numpy()
    genes["gene"] = [
        min(e.genes or e.symbols or {name}) for name, e in zip(ids, entries, strict=True)
    ]
    genes["mapping"] = list(map(_status, ids, entries, is_found, study.var["filtered"]))
    terms = terms.reset_index(names="term").rename(index=str)
    uns = {
        "format_version": FORMAT_VERSION,
        "source": Path(source).name,
        "go_release": release,
        "aliases": aliases,
    }
    annotation = anndata.AnnData(membership, obs=genes, var=terms, uns=uns)
    add_messages(annotation, *(Message(Topic.ANNOTATION, w, Threat.ANNOTATION) for w in warnings))
    add_messages(
        annotation, *([_counts_note(named_by, genes["mapping"])] if named_by else []), *messages
    )
    return annotation
