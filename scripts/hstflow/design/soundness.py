"""Checks of a study's design that need only its sheet."""

from collections import defaultdict
from collections.abc import Sequence

from hstflow.design.groups import Cell
from hstflow.design.records import Record
from hstflow.errors import config_line, some
from hstflow.limits import MAX_SAMPLES, MAX_TIMES, MIN_UNREPLICATED_TIMES


def size_problem(cells: Sequence[Cell], courses: Sequence[Sequence[Cell]]) -> str | None:
    """`cells` has each sample's group, if any, and time."""
    times = {time for _, time in cells}
    if len(cells) > MAX_SAMPLES:
        return f"{len(cells):,} samples, and the limit is {MAX_SAMPLES:,}. Use select."
    if len(times) > MAX_TIMES:
        return f"{len(times)} times, and the limit is {MAX_TIMES}. Merge or leave out some."
    if len(times) < 2:
        return "the study has one time only. A time course needs at least two."
    if len(set(cells)) == len(cells) and min(map(len, courses)) < MIN_UNREPLICATED_TIMES:
        return (
            "the study has no replicates, and too few times to tell noise from change without "
            f"them. It needs two samples at some time, or {MIN_UNREPLICATED_TIMES} times in "
            "each course."
        )
    return None


def linked_sets(cells: Sequence[Cell], blocks: Sequence[str]) -> list[set[Cell]]:
    """Cells can be compared only if a chain of shared subjects, or batches, links them."""
    seen = defaultdict(set)
    for cell, block in zip(cells, blocks, strict=True):
        seen[block].add(cell)
    linked: list[set[Cell]] = []
    for own in seen.values():
        joined = own.union(*(part for part in linked if part & own))
        linked = [joined, *(part for part in linked if not part & own)]
    return linked


def _is_anyone_seen_twice(
    course: Sequence[Cell], cells: Sequence[Cell], subjects: Sequence[str]
) -> bool:
    own = [subject for cell, subject in zip(cells, subjects, strict=True) if cell in course]
    return len(set(own)) < len(own)


def confounding_problems(
    rows: Sequence[Record],
    cells: Sequence[Cell],
    courses: Sequence[Sequence[Cell]],
    ignored: Sequence[str],
) -> list[str]:
    """Subjects may be nested in groups, as each course stands alone then. Batches may not.

    Subjects that are seen in several groups, but only once in a course, are its replicates.
    """
    problems = []
    for column in ("subject", "batch"):
        blocks = [row.get(column, "") for row in rows]
        says_nothing = column == "subject" and len(set(blocks)) == len(rows)
        if says_nothing or not any(blocks):
            continue
        linked = linked_sets(cells, blocks)
        broken = [own for own in courses if not any(set(own) <= part for part in linked)]
        if column == "subject":
            broken = [own for own in broken if _is_anyone_seen_twice(own, cells, blocks)]
        anyway = config_line("ignore_columns", [*ignored, column])
        if broken:
            problems.append(
                f"the {column} column is confounded with time: some times share no {column} with "
                "the others, so its effect cannot be told from a change. To analyse anyway, "
                f"knowing that changes include its effect, add this to the config:{anyway}"
            )
        elif len(linked) > 1 and column == "batch":
            problems.append(
                "the batch column is confounded with the groups: some share no batch with the "
                "others, so a difference between them cannot be told from a batch effect. If you "
                "ignore it, qvalue, for courses that are not parallel, still holds, but qvalue_any "
                f"and the differences include the batch effect:{anyway}"
            )
        elif len(linked) > 1 and len(linked) == len(set(blocks)):
            problems.append(
                "each group has one subject, so a difference between groups cannot be told from "
                f"one between subjects. Add subjects, or ignore the column:{anyway}"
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
