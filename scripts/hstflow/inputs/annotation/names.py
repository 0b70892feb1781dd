"""The one rule for matching gene names, in annotation, gene sets, markers and signatures."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property

Aliases = Mapping[str, Sequence[str]]  # by an alias in lower case: the symbols that it can mean


def _rewritten(name: str) -> str:
    """R turns mt-Co1 into mt.Co1, and puts an X before a leading digit."""
    return re.sub(r"[^\w.]", ".", re.sub(r"^(?=\d+\D)", "X", name)).casefold()


class Names:
    """Known names. A spelling wins; then another case, an alias of one gene, and R's rewriting.

    Those never take a name that the same list also spells exactly, since the fly's dl and Dl are
    two genes.
    """

    def __init__(self, known: Collection[str]) -> None:
        self.known = known

    @cached_property
    def _by_lower_case(self) -> dict[str, list[str]]:
        spellings = defaultdict(list)
        for name in self.known:
            spellings[name.casefold()].append(name)
        return dict(spellings)

    @cached_property
    def _as_in_r(self) -> dict[str, list[str]]:
        spellings = defaultdict(list)
        for name in self.known:
            spellings[_rewritten(name)].append(name)
        return dict(spellings)

    def readings(self, name: str, aliases: Aliases) -> Sequence[str]:
        """What a name may mean that is not known as it is spelled."""
        found = self._by_lower_case.get(name.casefold()) or aliases.get(name.casefold())
        return found or self._as_in_r.get(_rewritten(name), ())

    def match(self, wanted: Iterable[str], aliases: Aliases | None = None) -> dict[str, str]:
        """The known name for each wanted one that has one."""
        wanted = dict.fromkeys(wanted)
        found = {name: name for name in wanted if name in self.known}
        for name in wanted.keys() - found.keys():
            readings = self.readings(name, aliases or {})
            if len(readings) == 1:
                # An alias gives the official symbol, which a study may have in capitals.
                own = [readings[0]] if readings[0] in self.known else self.readings(readings[0], {})
                if len(own) == 1 and own[0] not in wanted:
                    found[name] = own[0]
        return found


def aliases_as_text(aliases: Aliases) -> str:
    """One string is stored and read far quicker than many."""
    return "\n".join("\t".join([alias, *symbols]) for alias, symbols in sorted(aliases.items()))


def aliases_from_text(text: str) -> Aliases:
    lines = (line.split("\t") for line in text.splitlines())
    return {alias: symbols for alias, *symbols in lines}
