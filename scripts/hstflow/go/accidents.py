"""Matches between a study's ids and annotation that mean nothing. Each check gives the cause."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from hstflow.errors import some
from hstflow.inputs.annotation.sources import Entry
from hstflow.inputs.annotation.species import species_of

LookUp = Callable[[list[str]], dict[str, Entry]]

FEW, NEARLY_ALL = 0.2, 0.95
MIN_LIFT = 0.25  # of the way from what chance would match to all that could match
NEIGHBOURS_TRIED = 1000
_NUMBERED = re.compile(r"(\d+)((?:_[a-z]+\d*)*_[as]t)?")


def _beats_its_neighbours(names: Sequence[str], share: float, best: float, look_up: LookUp) -> bool:
    """Real gene numbers are known far more often than the numbers next to them."""
    tried = names[:: len(names) // NEIGHBOURS_TRIED + 1]
    neighbours = [re.sub(r"^\d+", lambda number: str(int(number[0]) + 1), name) for name in tried]
    chance = len(look_up(neighbours)) / len(neighbours)
    error = math.sqrt(2 * chance * (1 - chance) / len(neighbours))
    return share - chance > max(MIN_LIFT * (best - chance), 3 * error)


def by_number(
    symbols: Mapping[str, str], found: Mapping[str, Entry], look_up: LookUp, keys: float
) -> str | None:
    """Numbers are Entrez ids only on evidence. `keys` is how many ids the annotation has."""
    numbers = {name: own[1] for name in symbols if (own := _NUMBERED.fullmatch(name))}
    matched = [name for name in numbers if name in found]
    if len(matched) <= len(found) / 2:
        return None
    cause = f"the numbers in {some(matched[:3])} and their like are not its genes' numbers"
    if beside := [name for name in matched if symbols[name] and found[name].symbols]:
        agree = sum(symbols[name].upper() in map(str.upper, found[name].symbols) for name in beside)
        return None if agree >= len(beside) / 4 else f"{cause}: the symbols beside them differ"
    as_entrez = sum(numbers[name] in found[name].genes for name in matched) > len(matched) / 2
    # Brainarray's ids are all of this form, and a chip's own annotation has some by chance.
    share, best = len(matched) / len(numbers), min(keys / len(numbers), 1)
    like_brainarray = share < FEW and all(name == f"{n}_at" for name, n in numbers.items())
    if not (as_entrez or like_brainarray) or share >= NEARLY_ALL * best:
        return None
    if _beats_its_neighbours(list(numbers), share, best, look_up):
        return None
    return f"{cause}: {share:.0%} of them match, as any numbers of that size would"


def other_species(symbols: Iterable[str], species: str | None) -> str | None:
    own = species_of(symbols)
    if own and species and own != species:
        return f"the study's symbols are those of another species, whose package is {own}"
    return None


def by_symbol(names: Sequence[str], found: Mapping[str, Entry], species: str | None) -> str | None:
    """Mouse symbols are mostly human ones in lower case. `species` is the annotation's package."""
    matched = [name for name in found if name.upper() in map(str.upper, found[name].symbols)]
    if len(matched) <= len(found) / 2:
        return None
    if species and species_of(names):
        return other_species(names, species)
    # Symbols are often put in capitals, which says nothing of their species.
    recased = [name for name in matched if name not in found[name].symbols and name != name.upper()]
    if len(recased) > len(matched) / 2:
        theirs = min(found[recased[0]].symbols)
        return f"it has {theirs!r} where the study has {recased[0]!r}, as another species would"
    return None
