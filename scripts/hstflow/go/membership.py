"""The terms that a GAF or a GMT gives each of a study's rows."""

from collections import defaultdict
from dataclasses import dataclass

import pandas as pd

from hstflow.errors import HstflowError
from hstflow.go.accidents import other_species
from hstflow.go.matching import check_overlap
from hstflow.inputs.annotation.gene_sets import GafGene, read_gaf, read_gmt
from hstflow.inputs.annotation.species import species_of
from hstflow.messages import Message
from hstflow.model.arrays import Bools
from hstflow.study.gene_names import GeneNames


@dataclass(frozen=True)
class FromGaf:
    genes: dict[int, tuple[str, set[str]]]  # by row: a symbol, and its terms
    messages: list[Message]


@dataclass(frozen=True)
class FromGmt:
    sets: list[set[str]]  # for each row
    nameable: Bools  # the rows that it could have named
    messages: list[Message]


def _by_synonym(gaf: dict[str, GafGene]) -> dict[str, str]:
    """Those that mean one gene, as a yeast gene's locus does."""
    symbols = defaultdict(list)
    for symbol, gene in gaf.items():
        for synonym in gene.synonyms - gaf.keys():
            symbols[synonym].append(symbol)
    return {synonym: own[0] for synonym, own in symbols.items() if len(own) == 1}


def from_gaf(path: str, genes: pd.DataFrame) -> FromGaf:
    """A synonym counts only for a row, and a gene, that no symbol or id has matched."""
    gaf, ids, names = read_gaf(path), list(genes["original_id"]), GeneNames(genes)
    if cause := other_species([*ids, *genes["symbol"]], species_of(gaf)):
        raise HstflowError(f"{path}: {cause}. Set go.gaf to that species' GAF file.")
    own = {name: symbol for symbol, gene in gaf.items() for name in (*gene.ids, symbol)}
    symbols: dict[int, str] = {}
    for spellings in (own, _by_synonym(gaf)):
        taken = set(symbols.values())
        wanted = [n for n, symbol in spellings.items() if symbol not in taken and not n.isdecimal()]
        for name, rows in sorted(names.find(wanted).items()):
            symbols |= {row: spellings[name] for row in rows if row not in symbols}
    found = {row: (symbol, gaf[symbol].terms) for row, symbol in symbols.items()}
    return FromGaf(found, check_overlap(path, len(found), ids, list(gaf)))


def from_gmt(path: str, genes: pd.DataFrame, aliases: str) -> FromGmt:
    names = GeneNames(genes, aliases)
    gmt = read_gmt(path, names.find)
    members = list(dict.fromkeys(member for own in gmt.values() for member in own))
    found = names.find(members)
    sets: list[set[str]] = [set() for _ in range(len(genes))]
    for name, own in gmt.items():
        for row in (row for member in own for row in found.get(member, ())):
            sets[row].add(name)
    messages = check_overlap(path, sum(map(bool, sets)), list(genes["original_id"]), members)
    return FromGmt(sets, names.could_be_named(found), messages)
