"""Finds a study's genes in annotation: by their ids, by the parts of those, or by symbol."""

from collections.abc import Callable, Sequence
from functools import partial

from hstflow.bioconductor import annotation as packages
from hstflow.errors import HstflowError, some
from hstflow.inputs.annotation.ids import id_parts, id_stem
from hstflow.inputs.annotation.sources import Entry, read_platform_table
from hstflow.inputs.arrays import chips

LookUp = Callable[[list[str]], dict[str, Entry]]

LEAST_MATCHED = 0.05
MOST_PARTS = 3


def is_control(name: str) -> bool:
    return name.upper().startswith("AFFX")


def require_overlap(source: str, matched: int, ids: Sequence[str], keys: Sequence[str]) -> None:
    if matched <= LEAST_MATCHED * min(len(ids), len(keys) or len(ids)):
        theirs = f" Its own are like {some(keys[:3])}." if keys else ""
        raise HstflowError(
            f"{source}: it matches {matched:,} of the study's {len(ids):,} ids, which are like "
            f"{some(ids[:3])}.{theirs} Give annotation for the same species and kind of id; "
            "a custom CDF needs its own."
        )


def _in_table(table: dict[str, Entry]) -> LookUp:
    """Failing the id itself, an accession without its version, or a symbol."""
    aliases: dict[str, Entry] = {}
    for name, entry in table.items():
        if not name.endswith(("_at", "_st")):  # another chip's probe set is another measurement
            aliases.setdefault(id_stem(name), entry)
    for entry in table.values():
        if len(entry.symbols) == 1:
            aliases.setdefault(min(entry.symbols), entry)

    def look_up(names: list[str]) -> dict[str, Entry]:
        found = {name: table.get(name) or aliases.get(id_stem(name)) for name in names}
        return {name: entry for name, entry in found.items() if entry}

    return look_up


def _contradicted(found: dict[str, Entry], symbols: dict[str, str]) -> bool:
    """Row numbers pass for Entrez ids, and only the symbols beside them show that they are not."""
    both = [name for name in found if name.isdigit() and symbols[name] and found[name].symbols]
    agree = sum(symbols[name].upper() in map(str.upper, found[name].symbols) for name in both)
    return agree < len(both) / 4


def _match(look_up: LookUp, symbols: dict[str, str]) -> dict[str, Entry]:
    found = look_up(list(symbols))
    if _contradicted(found, symbols):
        found = {}
    parts = {name: id_parts(name) for name in symbols}
    spellings = [
        {name: own[k] for name, own in parts.items() if len(own) > max(k, 1)}
        for k in range(MOST_PARTS)
    ]
    spellings.append({name: symbol for name, symbol in symbols.items() if symbol != name})
    for spelling in spellings:
        missing = {name: other for name, other in spelling.items() if other and name not in found}
        more = look_up(list(dict.fromkeys(missing.values()))) if missing else {}
        if len(more) > LEAST_MATCHED * len(missing):  # fewer would be matches by accident
            found |= {name: more[other] for name, other in missing.items() if other in more}
    return found


def find_entries(source: str, symbols: dict[str, str]) -> dict[str, Entry]:
    """`symbols` has each distinct id, with the symbol that the study gives it, if any."""
    if chips.is_package(source):
        found = _match(partial(packages.look_up, source), symbols)
        keys = []
    else:
        table = read_platform_table(source)
        found = _match(_in_table(table), symbols)
        keys = [name for name in table if not is_control(name)]
    real = [name for name in symbols if not is_control(name)]
    require_overlap(source, sum(name in found for name in real), real, keys)
    return found
