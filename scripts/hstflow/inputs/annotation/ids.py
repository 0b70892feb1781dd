"""Gene ids as annotation pipelines write them: versioned, prefixed, or joined to a symbol."""

import re
from collections.abc import Sequence

_ACCESSION = re.compile(
    r"(?<![A-Za-z0-9])(ENS[A-Z]*[GT]\d{6,}|FB(gn|tr)\d{7}|WBGene\d{8}|[NX][MR]_\d{6,}|AT[1-5CM]G\d{5})"
    r"(\.\d+(_\d+)?)?(_PAR_Y)?(?!\d)"
)
_GFF_PREFIX = re.compile(r"^(gene|transcript|rna)[:-]|^GeneID:", re.I)
_JOINERS = "|_:;,~ ()/-"
PROBE_SET_ID = r".*_[as]t"
PROBE_ID = r"ILMN_\d+|A_\d\d_P\d+"


def id_stem(name: str) -> str:
    """The accession inside a name without its version; or the name less a known affix."""
    if found := _ACCESSION.search(name):
        return found[1]
    return re.sub(r"(_[a-z]+\d*)*_[as]t$|(?<=\d{6})\.\d+$", "", _GFF_PREFIX.sub("", name))


def id_parts(name: str) -> list[str]:
    """The names that it joins. A bare underscore parts nothing: g_1 is no Entrez gene 1."""
    if found := _ACCESSION.search(name):
        beside = (name[: found.start()], name[found.end() :])
        others = [_GFF_PREFIX.sub("", part).strip(_JOINERS) for part in beside]
        return [found[1], *(part for part in others if part and part != "at")]
    parts = [part.strip() for part in re.split(r"[|;()]|::|__| / ", name)]
    return [part for part in parts if part and part != "?"]


def names_several_genes(name: str) -> bool:
    """As AT1G01010;AT1G01020 does."""
    pieces = re.split(r" ?(?:///|[;,+]) ?", name)
    return len(pieces) > 1 and all(map(_ACCESSION.fullmatch, pieces))


def symbols_inside(ids: Sequence[str]) -> list[str] | None:
    """Where most ids are an accession joined to a symbol, the symbols."""
    parts = [id_parts(name) if _ACCESSION.search(name) else [] for name in ids]
    symbols = [
        found[1] if len(found) == 2 and not _ACCESSION.match(found[1]) else "" for found in parts
    ]
    return symbols if len(set(symbols)) > len(ids) / 2 else None
