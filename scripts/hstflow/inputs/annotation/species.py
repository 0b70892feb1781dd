"""Tells a species by its gene symbols. Most are shared with others, but some families are not."""

import re
from collections import Counter
from collections.abc import Iterable

MIN_TELLING = 5
MIN_AGREEMENT = 0.9
_TELLING = re.compile(
    r"(?P<Hs>C[\dXY]+ORF\d+|HLA-\w+|LINC\d{5})|(?P<Mm>\w+\dRIK|GM\d{3,}|H2-[A-Z]\w*)"
    r"|(?P<Rn>RT1-[\w-]+|RGD\d{6,})|(?P<Dm>CG\d{4,5})|(?P<Dr>(SI|ZGC):.+)",
    re.I,
)
_IRREGULAR = {
    "Arabidopsis thaliana": "org.At.tair.db",
    "Escherichia coli": "org.EcK12.eg.db",
    "Macaca mulatta": "org.Mmu.eg.db",
    "Saccharomyces cerevisiae": "org.Sc.sgd.db",
}


def organism_package(species: str) -> str:
    genus, name = re.findall(r"[A-Za-z]+", species)[:2]
    return _IRREGULAR.get(f"{genus} {name}", f"org.{genus[0]}{name[0]}.eg.db")


def species_of(symbols: Iterable[str]) -> str | None:
    """Its org.*.db package, or None if these do not tell."""
    counts = Counter(found.lastgroup for found in map(_TELLING.fullmatch, set(symbols)) if found)
    for code, count in counts.most_common(1):
        if count >= max(MIN_TELLING, MIN_AGREEMENT * counts.total()):
            return f"org.{code}.eg.db"
    return None
