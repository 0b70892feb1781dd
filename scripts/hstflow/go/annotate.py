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
from hstflow.go.accidents import other_species
from hstflow.go.matching import find_entries, is_control, require_overlap
from hstflow.inputs.annotation.ids import id_parts, id_stem
from hstflow.inputs.annotation.ontology import Ontology, read_obo
from hstflow.inputs.annotation.sources import Entry, read_gaf, read_gmt
from hstflow.inputs.annotation.species import species_of
from hstflow.inputs.arrays import chips
from hstflow.messages import Message, Threat, Topic, messages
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
) -> tuple[str, dict[str, Entry]]:
    if isinstance(setting, str):
        return setting, find_entries(setting, symbols, chip)
    ids = list(symbols)
    package = chips.annotation_package(chip)
    if setting is None and package and is_installed(package):
        found = packages.look_up(package, ids)
        if len(found) > len(ids) / 2:  # a custom CDF's ids are not the chip's
            return package, found
    return "", {}


def _by_any_name(
    source: str, table: dict[str, set[str]], ids: list[str], entries: list[Entry]
) -> list[set[str]]:
    found = []
    for name, entry in zip(ids, entries, strict=True):
        names = {name, id_stem(name), *id_parts(name), *entry.symbols, *entry.genes}
        found.append({term for known in names for term in table.get(known.upper(), ())})
    require_overlap(source, sum(map(bool, found)), ids, list(table))
    return found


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


def _status(name: str, entry: Entry, has_terms: bool, filtered: str) -> str:
    if is_control(name) or filtered in (chips.CONTROL, chips.BACKGROUND):
        return "control"
    if len(entry.genes or entry.symbols) > 1:
        return "ambiguous"
    return "mapped" if entry.genes or entry.symbols or has_terms else "unmapped"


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


def annotate(study: anndata.AnnData, sources: Sources) -> anndata.AnnData:
    ids = list(study.var["original_id"])
    chip = str(study.uns["source"].get("chip", ""))
    symbols = dict(zip(ids, study.var["symbol"], strict=True))
    source, known = _choose_source(sources.annotation, chip, symbols)
    entries = [replace(known.get(name) or Entry()) for name in ids]
    found_symbols = {symbol for entry in entries for symbol in entry.symbols}
    warnings = date_warnings(found_symbols, "annotation")
    for entry, symbol in zip(entries, study.var["symbol"], strict=True):
        entry.symbols = entry.symbols or ({symbol} if symbol else set())

    direct = [entry.terms for entry in entries]
    if sources.gaf:
        gaf, named = read_gaf(sources.gaf), [name for entry in entries for name in entry.symbols]
        if cause := other_species([*ids, *named], species_of(gaf)):
            raise HstflowError(f"{sources.gaf}: {cause}. Set go.gaf to that species' GAF file.")
        more = _by_any_name(sources.gaf, gaf, ids, entries)
        direct = [own | added for own, added in zip(direct, more, strict=True)]
    ontology = Ontology({}, {}, "")
    if any(direct) and sources.ontology == "GO.db":
        ontology = packages.read_go_db()
    elif any(direct):
        ontology = read_obo(sources.ontology)
    membership, terms = _propagated(direct, ontology)
    if any(direct) and terms.empty:
        raise HstflowError(
            f"{sources.gaf or source}: none of its GO terms is in {sources.ontology}. "
            "Check the go column, or set go.ontology to the matching OBO file."
        )
    if terms.empty and sources.annotation is not False and not sources.gmt:
        warnings.append(_what_would_add_go(chip, source, sources.annotation))
    if sources.gmt:
        in_sets, names = _incidence(_by_any_name(sources.gmt, read_gmt(sources.gmt), ids, entries))
        membership = sparse.hstack([membership, in_sets], format="csr")
        terms = pd.concat([terms, pd.DataFrame({"name": names, "branch": GENE_SET}, names)])

    has_terms = np.diff(membership.indptr) > 0
    known_by_id = zip(ids, entries, has_terms, study.var["filtered"], strict=True)
    rows = [
        (
            " /// ".join(sorted(entry.symbols)),
            " /// ".join(sorted(entry.genes)),
            min(entry.genes or entry.symbols or {name}),
            _status(name, entry, termed, filtered),
        )
        for name, entry, termed, filtered in known_by_id
    ]
    genes = pd.DataFrame(rows, study.var_names, ["symbol", "entrez", "gene", "mapping"])
    counts = Counter(genes["mapping"])
    note = (
        f"Annotation from {Path(source).name or 'the matrix'}: "
        f"{counts['mapped']:,} ids mapped to one gene, {counts['ambiguous']:,} ambiguous, "
        f"{counts['unmapped']:,} unmapped and {counts['control']:,} controls. "
        "Only mapped ids enter the enrichment tests."
    )
    terms = terms.reset_index(names="term")
    terms.index = terms.index.astype(str)
    uns = {
        "format_version": FORMAT_VERSION,
        "source": Path(source).name,
        "go_release": ontology.release,
    }
    annotation = anndata.AnnData(membership, obs=genes, var=terms, uns=uns)
    add_messages(annotation, *messages(Topic.ANNOTATION, warnings, Threat.ANNOTATION))
    if source or has_terms.any():
        add_messages(annotation, Message(Topic.ANNOTATION, note))
    return annotation
