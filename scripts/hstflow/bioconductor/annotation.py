"""Annotation from Bioconductor: a chip's .db package, an org.*.db package, and GO.db."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from hstflow.bioconductor.session import call, versions
from hstflow.inputs.annotation.ids import id_stem
from hstflow.inputs.annotation.names import Aliases, Names
from hstflow.inputs.annotation.ontology import Ontology, Term
from hstflow.inputs.annotation.sources import Entry

FAR_MORE = 5  # times as many papers
# GO.db has spelled them both ways.
_FOLLOWED = ("isa", "is_a", "part of", "part_of")


def _grouped(key: list[str], value: list[str]) -> defaultdict[str, set[str]]:
    groups = defaultdict(set)
    for name, item in zip(key, value, strict=True):
        groups[name].add(item)
    return groups


def _call(function: str, package: str | Path, **arguments: object) -> Any:
    is_file = isinstance(package, Path)
    return call("annotation.R", function, package=package, is_file=is_file, **arguments)


def _connect(path: str | Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{Path(path).as_uri()}?immutable=1", uri=True))


@cache
def _keys(package: str | Path, keytype: str) -> Names:
    return Names(set(_call("keys_of", package, keytype=keytype)))


@cache
def aliases_in(package: str | Path) -> Aliases:
    """Each alias, or name of one word, that is no gene's symbol.

    One that several genes share belongs to that with by far the most papers, if there is such a
    gene. So OCT4 is POU5F1 and not its pseudogenes, and PD1 stays in doubt.
    """
    is_file = isinstance(package, Path)
    with _connect(
        package if is_file else call("annotation.R", "organism_file", package=package)[0]
    ) as db:
        tables = {name for (name,) in db.execute("SELECT name FROM sqlite_master")}
        columns = {row[1] for row in db.execute("PRAGMA table_info(alias)")}
        if not ({"gene_info", "pubmed"} <= tables and "alias_symbol" in columns):
            return {}  # as for yeast and Arabidopsis
        symbols = dict(db.execute("SELECT _id, symbol FROM gene_info"))
        papers = Counter(dict(db.execute("SELECT _id, COUNT(*) FROM pubmed GROUP BY _id")))
        pairs = db.execute(
            "SELECT lower(alias_symbol), _id FROM alias UNION ALL "
            "SELECT lower(gene_name), _id FROM gene_info WHERE gene_name NOT LIKE '% %'"
        ).fetchall()
    # These packages call MT-ND1 just ND1, with the alias MTND1.
    pairs += [(f"mt-{alias[2:]}", gene) for alias, gene in pairs if alias.startswith("mt")]
    official, genes = set(map(str.casefold, symbols.values())), defaultdict(set)
    for alias, gene in pairs:
        if alias not in official:
            genes[alias].add(gene)
    aliases = {}
    for alias, own in genes.items():
        most = max(papers[gene] for gene in own)
        aliases[alias] = sorted({symbols[gene] for gene in own if FAR_MORE * papers[gene] >= most})
    return aliases


def look_up(package: str | Path, ids: Sequence[str]) -> dict[str, Entry]:
    """In an installed package, or in the database at that path, by the kind of key that fits."""
    stems, best, keytype = {name: id_stem(name) for name in ids}, dict[str, str](), ""

    def matches(kind: str, aliases: Aliases | None = None) -> dict[str, str]:
        keys = _keys(package, kind)
        spelled = {name: name if name in keys.known else stem for name, stem in stems.items()}
        found = keys.match(spelled.values(), aliases)
        return {name: found[spelling] for name, spelling in spelled.items() if spelling in found}

    for kind in _call("key_types", package):
        if len(found := matches(kind)) > len(best):
            best, keytype = found, kind
        if len(best) > len(stems) / 2:
            break
    if not best:
        return {}
    if keytype == "SYMBOL":
        best = matches(keytype, aliases_in(package))
    tables = _call("entries", package, keys=sorted(set(best.values())), keytype=keytype)
    genes, symbols, terms = (_grouped(**tables[name]) for name in ("genes", "symbols", "terms"))
    return {
        name: Entry(
            set(genes[key]),
            set().union(*(symbols[gene] for gene in genes[key])),
            set().union(*(terms[gene] for gene in genes[key])),
        )
        for name, key in best.items()
    }


def read_go_db() -> Ontology:
    """Reads the package's database directly, which is ten times quicker than loading it in R."""
    path = call("session.R", "data_file", package="GO.db", file="extdata/GO.sqlite")[0]
    with _connect(path) as db:
        rows = db.execute("SELECT _id, go_id, term, ontology FROM go_term WHERE go_id != 'all'")
        by_row = {row: (go_id, Term(name, branch)) for row, go_id, name, branch in rows}
        for branch in ("bp", "mf", "cc"):
            links = f"SELECT _id, _parent_id, relationship_type FROM go_{branch}_parents"
            for child, parent, kind in db.execute(links):
                if kind in _FOLLOWED and parent in by_row:
                    by_row[child][1].parents.append(by_row[parent][0])
        synonyms = db.execute("SELECT _id, secondary FROM go_synonym WHERE secondary IS NOT NULL")
        alternatives = {old: by_row[row][0] for row, old in synonyms if row in by_row}
        metadata = dict(db.execute("SELECT name, value FROM metadata"))
    # Some builds state no date.
    release = metadata.get("GOSOURCEDATE") or f"version {versions()['GO.db']}"
    return Ontology(dict(by_row.values()), alternatives, f"GO.db, {release}")
