"""Finds a study's genes in annotation: by their ids, by the parts of those, or by symbol."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from hstflow.bioconductor import annotation as packages
from hstflow.errors import HstflowError, some
from hstflow.go import accidents
from hstflow.go.accidents import LookUp
from hstflow.inputs.annotation import database
from hstflow.inputs.annotation.ids import id_parts, id_stem
from hstflow.inputs.annotation.names import Aliases, Names
from hstflow.inputs.annotation.sources import Entry, read_platform_table
from hstflow.inputs.annotation.species import species_of
from hstflow.inputs.arrays import chips
from hstflow.messages import Message, Threat, Topic

MIN_MATCHED = 0.05
LOW_COVERAGE = 0.2
MAX_PARTS = 3
SAME_KIND = "Give annotation for the same species and kind of id; a custom CDF needs its own."


@dataclass(frozen=True)
class Source:
    look_up: LookUp
    species: str | None  # as its org.*.db package
    keys: Sequence[str] = field(default_factory=list)  # a package's are not listed
    aliases: Aliases = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)  # of a table


@dataclass(frozen=True)
class Matches:
    entries: dict[str, Entry] = field(default_factory=dict)
    aliases: Aliases = field(default_factory=dict)
    messages: Sequence[Message] = ()


def is_control(name: str) -> bool:
    return name.upper().startswith("AFFX")


def check_overlap(
    source: str, matched: int, ids: Sequence[str], keys: Sequence[str], mend: str = SAME_KIND
) -> list[Message]:
    """An error if almost none match of those that could, and a warning if few do."""
    possible = min(len(ids), len(keys) or len(ids))
    theirs = f" Its own are like {some(keys[:3])}." if keys else ""
    text = f"matches {matched:,} of the study's {len(ids):,} ids, which are like {some(ids[:3])}."
    if matched <= MIN_MATCHED * possible:
        raise HstflowError(f"{source}: it {text}{theirs} {mend}")
    warning = Message(
        Topic.ANNOTATION, f"{Path(source).name} {text}{theirs} {mend}", Threat.ANNOTATION
    )
    return [warning] if matched < LOW_COVERAGE * possible else []


def _from_table(table: dict[str, Entry]) -> Source:
    """Failing the id itself, an accession without its version, or a symbol."""
    by_name = dict(table)
    for name, entry in table.items():
        if not name.endswith(("_at", "_st")):  # another chip's probe set is another measurement
            by_name.setdefault(id_stem(name), entry)
    for entry in table.values():
        if len(entry.symbols) == 1:
            by_name.setdefault(min(entry.symbols), entry)
    known = Names(by_name)

    def look_up(names: list[str]) -> dict[str, Entry]:
        spelled = {name: name if name in by_name else id_stem(name) for name in names}
        found = known.match(spelled.values())
        return {name: by_name[found[own]] for name, own in spelled.items() if own in found}

    species = species_of(symbol for entry in table.values() for symbol in entry.symbols)
    return Source(look_up, species, [name for name in table if not is_control(name)])


def _probes_as_table(probes: dict[str, set[str]], organism: str) -> dict[str, Entry]:
    known = packages.look_up(organism, sorted(set[str]().union(*probes.values())))
    table = {}
    for probe, genes in probes.items():
        entries = [known[gene] for gene in genes if gene in known]
        table[probe] = Entry(
            genes,
            {symbol for entry in entries for symbol in entry.symbols},
            {term for entry in entries for term in entry.terms},
        )
    return table


@contextmanager
def _opened(name: str, ids: Sequence[str]) -> Iterator[Source]:
    if chips.is_package(name):
        species = name if name.startswith("org.") else None
        yield Source(partial(packages.look_up, name), species, aliases=packages.aliases_in(name))
    elif not database.is_database(name):
        platform = read_platform_table(name, ids)
        yield replace(_from_table(platform.entries), columns=platform.columns)
    else:
        with database.opened(name) as found:
            source = Source(partial(packages.look_up, found.path), found.organism)
            if found.probes is not None:
                source = _from_table(_probes_as_table(found.probes, found.organism))
            organism = found.path if found.probes is None else found.organism
            yield replace(source, aliases=packages.aliases_in(organism))


def _match(source: Source, symbols: dict[str, str]) -> tuple[dict[str, Entry], list[str]]:
    """Also why any matches were thrown out."""
    parts = {name: id_parts(name) for name in symbols}
    spellings = [{name: name for name in symbols}]
    spellings += [
        {name: own[k] for name, own in parts.items() if len(own) > max(k, 1)}
        for k in range(MAX_PARTS)
    ]
    spellings.append({name: symbol for name, symbol in symbols.items() if symbol != name})
    found: dict[str, Entry] = {}
    causes = []
    for spelling in spellings:
        missing = {name: other for name, other in spelling.items() if other and name not in found}
        beside = {other: symbols[name] for name, other in missing.items()}
        more = source.look_up(list(beside)) if missing else {}
        if found and len(more) <= MIN_MATCHED * len(missing):  # so few would be accidents
            continue
        cause = accidents.by_number(beside, more, source.look_up, len(source.keys) or math.inf)
        if cause := cause or accidents.by_symbol(list(beside), more, source.species):
            causes.append(cause)
        else:
            found |= {name: more[other] for name, other in missing.items() if other in more}
    return found, causes


def _mend(name: str, chip: str) -> str:
    package = chips.annotation_package(chip)
    if package and package != name:
        return f"For this chip's own probe sets, set annotation to {package}. {SAME_KIND}"
    return f"A chip's own probe sets need its own .db package or GEO platform file. {SAME_KIND}"


def find_entries(name: str, symbols: dict[str, str], chip: str = "") -> Matches:
    """`symbols` has each distinct id, with the symbol that the study gives it, if any."""
    with _opened(name, list(symbols)) as source:
        found, causes = _match(source, symbols)
    real = [own for own in symbols if not is_control(own)]
    matched = sum(own in found for own in real)
    if causes and matched <= MIN_MATCHED * len(real):
        raise HstflowError(
            f"{name}: it would name the wrong genes, as {causes[0]}. {_mend(name, chip)}"
        )
    messages = check_overlap(name, matched, real, source.keys, _mend(name, chip))
    if used := [f"{what} in {column!r}" for what, column in source.columns.items()]:
        messages.append(Message(Topic.ANNOTATION, f"{Path(name).name} has its {', '.join(used)}."))
    return Matches(found, source.aliases, messages)
