"""Which column of a sheet names the samples, and which of a matrix's columns each name means."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence

from hstflow.design.name_parts import without_common_ends
from hstflow.design.records import (
    OTHER_NAME,
    OTHER_SAMPLE_NAMES,
    Records,
    columns_of,
    near,
    require_column,
    with_column,
)
from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.files import file_name, without_root
from hstflow.wording import key

Words = tuple[str, ...]
Places = dict[str, list[int]]  # for each name, the columns that it may mean

MAX_WORDS = 24
_FILE_ENDING = re.compile(r"(\.(cel|bam|sam|cram|fastq|fq|txt|tsv|csv|tab|counts?|gz))+$", re.I)
_ACCESSION = re.compile(r"(?<![a-z])(gsm|[sed]r[rxs])\d+", re.I)
_ILLUMINA = re.compile(r"_S\d+(?=_L\d|_R[12]|_Aligned|\.|$)")


def file_stem(path: str) -> str:
    return _FILE_ENDING.sub("", file_name(path))


def _words(name: str) -> Words:
    """R turns punctuation into dots, and puts an X before a leading digit."""
    name = re.sub(r"^X(?=[\d\W_])", "", name)
    return tuple(re.findall(r"[^\W_]+", name.casefold()))


def _accession(name: str) -> Words:
    found = _ACCESSION.search(name)
    return (found.group().upper(),) if found else ()


def _by_equality(
    names: Sequence[str], columns: Sequence[str], rewrite: Callable[[str], object]
) -> Places:
    places = defaultdict(list)
    for place, column in enumerate(columns):
        places[rewrite(column)].append(place)
    rewritten = {name: rewrite(name) for name in names}
    return {name: places[new] for name, new in rewritten.items() if new and places[new]}


def _by_framing(names: Sequence[str], columns: Sequence[str]) -> Places:
    """Columns that hold the names between the same words, as in out/NAME.sorted.bam."""
    wanted = {_words(file_stem(name)): name for name in names}
    frames: dict[tuple[Words, Words], Places] = defaultdict(dict)
    for place, column in enumerate(columns):
        words = _words(_ILLUMINA.sub("", column))[-MAX_WORDS:]
        for start in range(len(words)):
            for stop in range(start + 1, len(words) + 1):
                if name := wanted.get(words[start:stop]):
                    frames[words[:start], words[stop:]].setdefault(name, []).append(place)
    most = max(map(len, frames.values()), default=0)
    places: Places = {}
    for frame in frames.values():
        if len(frame) == most > 1:  # two frames that fit equally leave each name two columns
            for name, found in frame.items():
                places[name] = sorted({*places.get(name, ()), *found})
    return places


def _attempts(names: Sequence[str], columns: Sequence[str]) -> Iterator[Places]:
    """From the strictest rewriting to the loosest."""
    for rewrite in (str, str.casefold, _words):
        yield _by_equality(names, columns, rewrite)
    yield _by_equality(names, columns, lambda name: _words(file_stem(name)))
    yield _by_framing(names, columns)
    yield _by_framing(names, [file_stem(column) for column in columns])
    yield _by_equality(names, columns, _accession)


def _one_to_one(places: Places) -> dict[str, int]:
    claims = Counter(place for found in places.values() for place in found)
    return {name: found[0] for name, found in places.items() if len(found) == claims[found[0]] == 1}


def best_match(names: Sequence[str], columns: Sequence[str]) -> Places:
    """By the one rewriting that finds the most names, and the strictest among equals."""
    names, best = list(dict.fromkeys(filter(None, names))), Places()
    for places in _attempts(names, columns):
        if (len(places), len(_one_to_one(places))) > (len(best), len(_one_to_one(best))):
            best = places
        if len(_one_to_one(best)) == len(names):
            break
    return best


def find_samples(
    path: object, columns: Sequence[str], wanted: Sequence[str]
) -> tuple[list[int], list[str]]:
    """Each wanted sample's column, and notes on rewritten names and on columns left out."""
    places = best_match(wanted, columns)
    found = _one_to_one(places)
    claimed = {place for some in places.values() for place in some}
    spare = [column for place, column in enumerate(columns) if place not in claimed]
    absent = [name for name in wanted if name not in places]
    problems = []
    if len(absent) > 3:
        problems.append(
            f"{len(absent)} of the sheet's {len(wanted)} samples are not among its columns. Make "
            "the names agree, set sample_column, or leave those samples out with exclude.\n"
            f"    The sheet has:  {some(absent)}\n    The matrix has: {some(spare) or 'no others'}"
        )
    else:
        problems += [
            f"the sample {name!r} is not a column{near(name, spare[:2000])}. Make the names "
            "agree, or leave it out with exclude."
            for name in absent
        ]
    if unclear := [name for name in places if name not in found]:
        options = [columns[place] for place in places[unclear[0]]]
        if options.count(options[0]) > 1:
            problems.append(f"the column {options[0]!r} appears twice. Give each its own name.")
        else:
            problems.append(
                f"{len(unclear)} samples have no one column of their own: {unclear[0]!r} could be "
                f"{some(options)}. Write the columns' full names in the sheet."
            )
    refuse_if_any(path, problems)
    notes = []
    spelled = {name: without_root(columns[found[name]]) for name in wanted}
    if rewritten := [name for name in wanted if spelled[name] != without_root(name)]:
        notes.append(
            f"{len(rewritten)} sample names were matched to the matrix's spelling, such as "
            f"{rewritten[0]!r} to {spelled[rewritten[0]]!r}."
        )
    if spare:
        left_out = some(map(without_root, spare))
        notes.append(f"Columns left out, as the study does not list them: {left_out}.")
    return [found[name] for name in wanted], notes


def matching_column(records: Records, columns: Sequence[str], source: object) -> str | None:
    """The sheet's column whose values are the matrix's samples. `sample` wins unless it fails."""
    rows = list(records.values())
    matches = {}
    for name in columns_of(records):
        values = [row[name] for row in rows]
        found = _one_to_one(best_match(values, columns)) if name != "time" else {}
        matches[name] = [found.get(value) for value in values]
        if name == "sample" and len(found) > len(set(values)) / 2:
            return name

    def merit(name: str) -> tuple[int, int]:
        """How many samples match, and how many of those are spelled the same."""
        pairs = zip(rows, matches[name], strict=True)
        found = {(row[name], at) for row, at in pairs if at is not None}
        return len(found), len({value for value, at in found if value == columns[at]})

    best = max(matches, key=merit, default=None)
    if best is None or merit(best)[0] < 2:
        return None
    rivals = [n for n in matches if merit(n) == merit(best) and matches[n] != matches[best]]
    if rivals:
        raise HstflowError(
            f"{source}: the columns {some([best, *rivals])} each match the matrix's samples, and "
            "pair them with different rows. Set sample_column to the right one."
        )
    return best


def sample_column(
    records: Records, setting: str | None, matrix_samples: Sequence[str], source: object
) -> str | None:
    if setting:
        return require_column("sample_column", setting, records, source)
    if matrix_samples and (found := matching_column(records, matrix_samples, source)):
        return found
    by_key = {key(name): name for name in columns_of(records)}
    present = [by_key[name] for name in ("sample", *OTHER_SAMPLE_NAMES, "file") if name in by_key]
    if not present or present[0] == "sample":
        return present[0] if present else None
    return max(present, key=lambda name: len({row[name] for row in records.values()}))


def named_rows(
    rows: Records, source: object, setting: str | None, matrix_samples: Sequence[str] = ()
) -> tuple[Records, list[str]]:
    """The rows with their names in `sample`, if any column has them; and a note."""
    if not rows:
        raise HstflowError(f"{source}: it lists no samples. Add a row for each.")
    column = sample_column(rows, setting, matrix_samples, source)
    if column is None:
        return rows, []
    written = [row[column] for row in rows.values()]
    bare = list(map(without_root, written))
    names = list(map(file_stem, written)) if column == "file" and not matrix_samples else bare
    if len(set(names)) < len(set(written)):  # the folder has the name, as in s1/quant.sf
        names = written if bare == written else without_common_ends(written)
    if "sample" in columns_of(rows) and names != [row["sample"] for row in rows.values()]:
        rows = with_column(rows, OTHER_NAME, [row["sample"] for row in rows.values()])
    notes = [] if column == "sample" else [f"Samples are named by the column {column!r}."]
    return with_column(rows, "sample", names), notes
