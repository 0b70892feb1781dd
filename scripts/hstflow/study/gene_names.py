"""Finds the rows of a study that a list of gene names means."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import anndata
import numpy as np
import pandas as pd

from hstflow.inputs.annotation.ids import id_parts
from hstflow.inputs.annotation.names import Aliases, Names, aliases_from_text
from hstflow.model.arrays import Bools

Rows = dict[str, list[int]]
MIN_NUMBERS = 10  # that can show what kind of number a list holds
NEARLY_ALL = 0.95
CONSECUTIVE = 0.8  # the share of row numbers that have a next one; Entrez ids have more gaps


def _index(names_of_rows: Iterable[Iterable[str]]) -> Rows:
    rows = defaultdict(list)
    for row, names in enumerate(names_of_rows):
        for name in filter(None, names):
            rows[name].append(row)
    return dict(rows)


def _are_consecutive(numbers: Iterable[str]) -> bool:
    values = set(map(int, numbers))
    return sum(value + 1 in values for value in values) > CONSECUTIVE * len(values)


class GeneNames:
    """A row goes by its id, the parts of that, its symbols and its Entrez ids.

    The number inside a probe set's id is none of those: 1000_at is not gene 1000.
    """

    def __init__(self, genes: pd.DataFrame, aliases: str = "") -> None:
        """`genes` has original_id and symbol, and perhaps entrez. `aliases` is as it is stored."""
        ids = list(genes["original_id"])
        self._count, self._aliases = len(genes), aliases
        self._ids = _index({a, b, *id_parts(b)} for a, b in zip(genes.index, ids, strict=True))
        self._symbols = _index(symbols.split(" /// ") for symbols in genes["symbol"])
        self._entrez = _index(own.split(" /// ") for own in genes.get("entrez", ()))
        # Failing annotation, ids that are all numbers with gaps, like Brainarray's, are Entrez ids.
        numbers = [name.removesuffix("_at") for name in ids if not name.startswith("AFFX")]
        are_numbers = all(map(str.isdecimal, numbers))
        self._counts_rows = are_numbers and _are_consecutive(numbers)
        if are_numbers and not (self._entrez or self._counts_rows):
            self._entrez = _index([name.removesuffix("_at")] for name in ids)
        self._names = Names(self._ids.keys() | self._symbols.keys() | self._entrez.keys())

    @classmethod
    def of(cls, study: anndata.AnnData) -> "GeneNames":
        return cls(study.var, study.uns.get("annotation", {}).get("aliases", ""))

    @cached_property
    def aliases(self) -> Aliases:
        return aliases_from_text(self._aliases)

    def _are_entrez(self, numbers: Sequence[str]) -> bool:
        """A list's numbers are all of one kind. If they are few, the study's own ids come first."""
        as_ids, as_entrez = (sum(n in rows for n in numbers) for rows in (self._ids, self._entrez))
        by_accident = self._counts_rows and as_ids < NEARLY_ALL * len(numbers)
        return len(numbers) >= MIN_NUMBERS and (as_entrez > 0.75 * as_ids or by_accident)

    def find(self, names: Iterable[str], by_alias: bool = True) -> Rows:
        """For each name that is found."""
        names = list(dict.fromkeys(names))
        are_entrez = self._are_entrez(list(filter(str.isdecimal, names)))
        found = {}
        for name, known in self._names.match(names, self.aliases if by_alias else None).items():
            own = sorted({*self._ids.get(known, ()), *self._symbols.get(known, ())})
            if (are_entrez and name.isdecimal()) or not own:
                own = self._entrez.get(known, [])
            if own:
                found[name] = own
        return found

    def could_be_named(self, found: Rows) -> Bools:
        """The rows that have the kind of name by which most of these were found."""
        in_ids = sum(name in self._ids for name in found)
        in_entrez = sum(name in self._entrez for name in found)
        kind = self._symbols
        if 2 * max(in_ids, in_entrez) > len(found):
            kind = self._ids if in_ids >= in_entrez else self._entrez
        nameable = np.zeros(self._count, dtype=bool)
        nameable[[row for rows in (*kind.values(), *found.values()) for row in rows]] = True
        return nameable

    def is_alias(self, name: str) -> bool:
        return not self._names.match([name])

    def why_not_found(self, name: str) -> str:
        """The end of a sentence. It suggests a slip of the keyboard, but never another gene."""
        readings = self._names.readings(name, self.aliases)
        if readings[1:]:
            return f"can mean {' or '.join(readings[:6])}. Write the one that you mean"
        if readings:
            return f"means {readings[0]}, which is not in this study"

        def letters_and_digits(text: str) -> tuple[list[str], list[str]]:
            return sorted(re.findall("[a-z]", text.casefold())), re.findall(r"\d+", text)

        own = letters_and_digits(name)
        alike = [n for n in self._names.known if abs(len(n) - len(name)) < 3]
        near = sorted(
            n
            for n in alike
            if n[:1].casefold() == name[:1].casefold() and letters_and_digits(n) == own
        )
        return f"matches no id or symbol{f' (is it {near[0]}?)' if near else ''}"
