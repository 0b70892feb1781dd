"""The Gene Ontology as a graph of is_a and part_of links."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.limits import MAX_TABLE_BYTES

BRANCHES = {"biological_process": "BP", "molecular_function": "MF", "cellular_component": "CC"}
# A value ends where its {modifiers} or its ! comment begin, unless a backslash escapes the mark.
_BEFORE_COMMENT = re.compile(r"(?:[^\\!]+|\\.)*")
_MODIFIERS = re.compile(r"(?<!\\)\{[^{}]*=[^{}]*\}$")
_ESCAPE = re.compile(r"\\(.)")
_ESCAPES = {"n": " ", "t": " ", "W": " "}
_READ = {"id", "name", "namespace", "is_a", "relationship", "alt_id", "is_obsolete"}
_READ |= {"data-version", "date"}


@dataclass(frozen=True)
class Term:
    name: str
    branch: str
    parents: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Ontology:
    """Obsolete terms are absent."""

    terms: dict[str, Term]
    alternatives: dict[str, str]
    release: str

    def lineage(self, term: str) -> set[str]:
        """The term under its current id, and its ancestors. Empty if obsolete or unknown."""
        found: set[str] = set()
        waiting = [term if term in self.terms else self.alternatives.get(term, "")]
        while waiting:
            if (current := waiting.pop()) in self.terms and current not in found:
                found.add(current)
                waiting += self.terms[current].parents
        return found


def _value(written: str) -> str:
    value = _MODIFIERS.sub("", _BEFORE_COMMENT.findall(written)[0].strip()).strip()
    return _ESCAPE.sub(lambda mark: _ESCAPES.get(mark[1], mark[1]), value)


def _stanzas(path: PathLike) -> Iterator[tuple[str, dict[str, list[str]]]]:
    kind = "header"
    tags = dict[str, list[str]]()
    for line in map(str.strip, text.lines(path)):
        if line.startswith("["):
            yield kind, tags
            kind, tags = _value(line), {}
        elif (tag := line.partition(":")[0]) in _READ:
            tags.setdefault(tag, []).append(_value(line.partition(":")[2]))
    yield kind, tags


def read_obo(path: PathLike) -> Ontology:
    text.count_lines(path, MAX_TABLE_BYTES)
    terms, alternatives, release = {}, {}, "undated"
    for kind, tags in _stanzas(path):
        if kind == "header":
            release = (tags.get("data-version") or tags.get("date") or [release])[0]
        elif kind == "[Term]" and "id" in tags and tags.get("is_obsolete") != ["true"]:
            parents = [value.partition(" ")[0] for value in tags.get("is_a", [])]
            relations = [value.split() for value in tags.get("relationship", [])]
            parents += [words[1] for words in relations if words[:1] == ["part_of"] and words[1:]]
            branch = BRANCHES.get(tags.get("namespace", [""])[0], "GO")
            terms[tags["id"][0]] = Term(tags.get("name", [""])[0], branch, parents)
            alternatives.update(dict.fromkeys(tags.get("alt_id", []), tags["id"][0]))
    if not terms:
        raise HstflowError(f"{path}: it holds no [Term]. Set go.ontology to an OBO file or GO.db.")
    return Ontology(terms, alternatives, f"OBO, {release}")
