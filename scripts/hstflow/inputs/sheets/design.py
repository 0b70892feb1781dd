"""Checks of a study's design that need only its sheet."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from hstflow.errors import some
from hstflow.inputs.sheets.records import SPELLINGS, Record
from hstflow.limits import MOST_SAMPLES, MOST_TIMES

_REPLICATE_NAME = re.compile(r"(^|[\W_]|bio|tech)rep(l|licates?|eat)?(num|no|id)?($|[\W_\d])", re.I)
_REPLICATE_VALUE = re.compile(r"(r|rep|replicate)?[ _.#-]?\d+", re.I)
_ARM_NAME = re.compile(
    r"treat|group|geno|condition|strain|(^|[\W_])arm|dose|drug|agent|compound|stimul|infect"
    r"|disease|diet|tissue|cell.?(type|line)|protocol$|target",
    re.I,
)


def size_problem(times: Sequence[str]) -> str | None:
    """`times` has each sample's time."""
    counts = Counter(times)
    if len(times) > MOST_SAMPLES:
        return f"{len(times):,} samples, and the limit is {MOST_SAMPLES:,}. Use select."
    if len(counts) > MOST_TIMES:
        return f"{len(counts)} times, and the limit is {MOST_TIMES}. Merge or leave out some."
    if len(counts) < 2:
        return "the study has one time only. A time course needs at least two."
    if max(counts.values()) < 2:
        return (
            "the study has no replicates: every time has one sample, so noise cannot be told from "
            "change. At least one time needs two samples."
        )
    return None


def all_linked(cells: Sequence[object], blocks: Sequence[str]) -> bool:
    """Cells can be compared only if a chain of shared subjects, or batches, links them all."""
    seen = defaultdict(set)
    for cell, block in zip(cells, blocks, strict=True):
        seen[block].add(cell)
    linked = set(cells[:1])
    for _ in set(cells):
        linked = linked.union(*(shared for shared in seen.values() if shared & linked))
    return linked == set(cells)


def confounding_problems(rows: Sequence[Record]) -> list[str]:
    problems = []
    for column in ("subject", "batch"):
        blocks = [row.get(column, "") for row in rows]
        says_nothing = column == "subject" and len(set(blocks)) == len(rows)
        if not says_nothing and not all_linked([row["time"] for row in rows], blocks):
            problems.append(
                f"the {column} column is confounded with time: some times share no {column} with "
                "the others, so its effect cannot be told from a change. Remove the column to "
                "analyse anyway, knowing that changes include its effect."
            )
    return problems


def biological_samples(rows: Sequence[Record], technical: str | None) -> dict[str, list[int]]:
    """The rows of each sample, once technical replicates are merged. A blank stands alone."""
    members = defaultdict(list)
    for place, row in enumerate(rows):
        members[row[technical] if technical and row[technical] else row["sample"]].append(place)
    return dict(members)


def technical_problems(rows: Sequence[Record], technical: str, fixed: Sequence[str]) -> list[str]:
    """Replicates of one sample must agree in the `fixed` columns."""
    for name, places in biological_samples(rows, technical).items():
        for column in fixed:
            values = dict.fromkeys(rows[place].get(column, "") for place in places)
            if len(values) > 1:
                return [
                    f"technical takes the rows with {technical} = {name!r} as one sample, but "
                    f"they differ in {column} ({some(values)}). Give each sample its own value."
                ]
    return []


def as_setting(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def names_arms(column: str) -> bool:
    return bool(_ARM_NAME.search(column))


def splitting_columns(rows: Sequence[Record], cells: Sequence[object]) -> list[str]:
    """Columns that tell apart samples which are taken as replicates, being of one cell.

    The time under another name splits nothing. Nor do names, subjects or replicate numbers count.
    """

    def partition(values: Sequence[object]) -> list[int]:
        first: dict[object, int] = {}
        return [first.setdefault(value, place) for place, value in enumerate(values)]

    seen = [partition([row[n] for row in rows]) for n in ("subject", "batch") if n in rows[0]]
    found = []
    for name in sorted(rows[0], key=lambda name: not names_arms(name)):
        values = [row[name] for row in rows]
        parts = Counter(zip(cells, values, strict=True))
        if name in SPELLINGS or len(parts) == len(set(cells)) or partition(values) in seen:
            continue
        if _REPLICATE_NAME.search(name) and len(parts) > len(set(values)):
            continue
        split = {cell for cell, count in Counter(cell for cell, _ in parts).items() if count > 1}
        if all(size == 1 for (cell, _), size in parts.items() if cell in split):
            labels_samples = len(parts) == len(set(values)) or len(set(values)) > len(values) / 2
            numbered = all(map(_REPLICATE_VALUE.fullmatch, values)) and not names_arms(name)
            if numbered or labels_samples:
                continue
        seen.append(partition(values))
        found.append(name)
    return found


def ways_to_separate(rows: Sequence[Record], column: str) -> str:
    """The config lines that stop a column's arms from being pooled."""
    times = defaultdict(set)
    for row in rows:
        times[row[column]].add(row["time"])
    arms = [value for value in times if len(times[value]) > 1]
    if len(arms) < 2:
        return "Add a column that names each sample's arm, and give it to groups or to select."
    starts = [value for value in times if times[value] == {rows[0]["time"]}]
    name, first = as_setting(column), as_setting(likely_reference(arms))
    shared, one = "", first
    if len(starts) == 1:
        shared, one = f", shared: {as_setting(starts[0])}", f"[{as_setting(starts[0])}, {first}]"
    return (
        f"To compare them, add to the config groups: {{column: {name}, reference: {first}{shared}}}"
        f" or, to analyse one, select: {{{name}: {one}}}"
    )


def likely_reference(groups: Sequence[str]) -> str:
    control = re.compile(r"control|ct[rl]|vehicle|mock|dmso|^un|^non?|^wt|wild|sham|placebo", re.I)
    return min(groups, key=lambda name: (not control.search(name), name))
