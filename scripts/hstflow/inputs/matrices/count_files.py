"""One sample's counts, as HTSeq, STAR, featureCounts, salmon, kallisto and RSEM write them; or
one array's values, as GEO and ArrayExpress give them.

The Snakefile must tell these from CEL files, so this uses no numerical package.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from hstflow.errors import HstflowError
from hstflow.files import PathLike
from hstflow.inputs import text
from hstflow.inputs.matrices.layout import ID_COLUMNS, SYMBOL_COLUMNS
from hstflow.inputs.matrices.measures import value_among
from hstflow.inputs.numbers import decimal_mark, is_number, parse_number
from hstflow.inputs.table import Row, clean, split_lines
from hstflow.limits import MAX_GENES
from hstflow.wording import key

# What a quantifier's folder holds, with genes before transcripts.
FOLDER_FILES = ("quant.genes.sf", "quant.sf", "abundance.tsv", "ReadsPerGene.out.tab")
COUNT_COLUMNS = ("numreads", "estcounts", "expectedcount", "counts", "count", "readcount")
STRANDS = ("unstranded", "forward", "reverse")
LINES_INSPECTED = 20
_BY_PRODUCT = re.compile(
    r"__STAR(genome|pass1|tmp)|\.stat[/\\]|aux_info|libParams|SJ\.out\.tab|\.(summary|jcounts|log)$"
)


@dataclass(frozen=True)
class CountFile:
    ids: list[str]
    columns: list[list[float]]  # one, or STAR's three STRANDS
    title: str  # what the file says of its values
    symbols: list[str] | None
    lengths: list[float] | None  # effective
    abundances: list[float] | None
    of_transcripts: bool


def inside(path: str) -> str:
    """The count file in a quantifier's folder; any other path as it is."""
    files = (os.path.join(path, name + ending) for name in FOLDER_FILES for ending in ("", ".gz"))
    return next(filter(os.path.isfile, files), path)


def _rows(path: PathLike) -> Iterator[Row]:
    top = islice(text.lines(path), LINES_INSPECTED)
    start = [line for line in top if line.strip() and line[0] != "#"]
    delimiter = next((mark for mark in "\t;," if start and mark in start[-1]), " ")
    for number, cells in split_lines(text.lines(path), delimiter, path, 0):
        cells = [clean(cell) for cell in cells]
        if any(cells) and not cells[0].startswith("#"):
            yield number, cells


def is_count_file(path: PathLike) -> bool:
    """Whether it is a text table of names and numbers. A text CEL file starts otherwise."""
    try:
        top = [cells for _, cells in islice(_rows(path), 1, LINES_INSPECTED)]
    except HstflowError:
        return False
    return len(top) > 1 and all(len(cells) > 1 and any(map(is_number, cells[1:])) for cells in top)


def _count_columns(path: PathLike, first: list[str], has_header: bool) -> tuple[list[int], str]:
    keys = list(map(key, first))
    if first[0] == "N_unmapped" and len(first) == 4:
        return [1, 2, 3], "counts"
    if "strandedfirst" in keys:  # STAR's, as the Genomic Data Commons serves them
        strands = ("unstranded", "strandedfirst", "strandedsecond")
        return [keys.index(name) for name in strands], "counts"
    if found := [keys.index(name) for name in COUNT_COLUMNS if name in keys]:
        return found[:1], "counts"
    # featureCounts may put attributes before the sample, which is named by its alignment.
    has_one = not any(re.search(r"\.[bs]am$", name) for name in first[6:-1])
    if keys[:6] == ["geneid", "chr", "start", "end", "strand", "length"] and has_one:
        return [len(keys) - 1], "counts"
    if len(first) == 2 or (not has_header and sum(map(is_number, first[1:])) == 1):
        return [len(first) - 1], first[-1] if has_header else ""
    if has_header and (value := value_among([n for n in first if key(n) not in ID_COLUMNS])):
        return [first.index(value)], value
    raise HstflowError(
        f"{path}: it is not clear which of its {len(first)} columns has the counts or values. Call "
        "that column count or value, or join the files into one table and set matrix."
    )


def read_count_file(path: PathLike) -> CountFile:
    rows = list(islice(_rows(path), MAX_GENES + 2))
    if len(rows) < 2 or len(rows[0][1]) < 2:
        raise HstflowError(f"{path}: this is no table of genes and counts. Give the sample's own.")
    first = rows[0][1] if any(cells[-1] for _, cells in rows) else rows[0][1][:-1]
    has_header = not is_number(first[-1])
    places, title = _count_columns(path, first, has_header)
    keys = list(map(key, first)) if has_header else []
    body = rows[1:] if has_header else rows
    of_an_array = key(title).endswith(("value", "signal"))

    def numbers(place: int) -> list[float]:
        found = []
        mark = decimal_mark(("".join(cells[place : place + 1]) for _, cells in body), "")
        for number, cells in body:
            try:
                cell = cells[place]  # an array's value may be missing, and a count not
                found.append(parse_number(cell, mark) if of_an_array and mark else float(cell))
            except (ValueError, IndexError):
                raise HstflowError(
                    f"{path}: line {number} has no count or value. Mend it, or copy the file again."
                ) from None
        return found

    def place_of(*names: str) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    columns = list(map(numbers, places))
    length, tpm = place_of("effectivelength", "efflength"), place_of("tpm")
    symbol, id_at = place_of(*SYMBOL_COLUMNS), place_of("idref", "probesetid") or 0
    return CountFile(
        ids=["".join(cells[id_at : id_at + 1]) for _, cells in body],
        columns=columns,
        title=title or Path(path).name,
        symbols=["".join(cells[symbol : symbol + 1]) for _, cells in body] if symbol else None,
        lengths=numbers(length) if length and tpm else None,
        abundances=numbers(tpm) if length and tpm else None,
        of_transcripts=bool(length) and keys[0] != "geneid" and ".genes." not in Path(path).name,
    )


def among(files: Sequence[Path]) -> tuple[list[str], list[str]]:
    """The samples' count files, and other tables. Samples' files count the same genes."""
    kinds = defaultdict(list)
    tables = [str(path) for path in files if not _BY_PRODUCT.search(str(path))]
    tables = list(filter(is_count_file, tables))
    for path in tables:
        try:
            file = read_count_file(path)
        except HstflowError:
            continue
        kinds[len(file.ids), len(file.columns), file.of_transcripts].append(path)
    # Genes win over transcripts, and both over a log's few lines.
    best = max(kinds, key=lambda kind: (len(kinds[kind]), not kind[2], kind[0]), default=None)
    counted = kinds[best] if best else []
    return counted, [path for path in tables if path not in counted]
