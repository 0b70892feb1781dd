"""One count file a sample, joined into a matrix."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.inputs.matrices.count_files import STRANDS, CountFile, read_count_file
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.limits import check_size

# A stranded library puts nearly all its reads on one side, and an unstranded one about half.
ONE_SIDED = 0.8


def _strand(file: CountFile) -> int:
    genes = np.array([not name.startswith("N_") for name in file.ids])
    forward, reverse = (np.array(column)[genes].sum() for column in file.columns[1:])
    if max(forward, reverse) <= ONE_SIDED * (forward + reverse):
        return STRANDS.index("unstranded")
    return STRANDS.index("forward" if forward > reverse else "reverse")


def join_count_files(paths: Sequence[str], samples: Sequence[str]) -> Matrix:
    ids: list[str] = []
    layers, titles, strands, problems = [], [], {}, []
    for path in paths:
        try:
            file = read_count_file(path)
        except HstflowError as error:
            problems.append(str(error))
            continue
        if not ids:
            ids, first, model = file.ids, path, file
            check_size(path, len(ids), len(paths))
        if len(file.columns) > 1:
            strands[path] = _strand(file)
        counts = file.columns[strands.get(path, 0)]
        columns = np.array([counts, *filter(None, [file.lengths, file.abundances])])
        if file.ids != ids:
            own, expected = Counter(file.ids), Counter(ids)
            if own != expected:
                problems.append(
                    f"{path}: its genes are not those of {first}; they differ in "
                    f"{some((own - expected) + (expected - own), 3)}. Count every sample against "
                    "one annotation, or copy the file again if it was cut short."
                )
                continue
            wanted, own_order = (np.argsort(names, kind="stable") for names in (ids, file.ids))
            columns[:, wanted] = columns[:, own_order]
        if len(columns) != (3 if model.lengths else 1):
            problems.append(f"{path} and {first} come from different programs. Use one for all.")
        layers.append(columns)
        titles.append(file.title)
    if len(set(strands.values())) > 1:
        kinds = {STRANDS[strand]: path for path, strand in strands.items()}
        examples = ", ".join(f"{path} is {kind}" for kind, path in kinds.items())
        problems.append(
            f"the libraries differ in strandedness: {examples}. Join the columns that you want "
            "into one table, and set matrix."
        )
    refuse_if_any("Count files", problems)
    notes = [f"The {len(paths)} files, one a sample, were joined."]
    if strands:
        kind = STRANDS[strands.popitem()[1]]
        notes.append(f"Of STAR's three columns, the reads show that the {kind} one applies.")
    values, *quantities = np.stack(layers, axis=-1)
    return Matrix(
        values,
        ids,
        list(samples),
        model.symbols,
        notes=notes,
        titles=[" ".join(titles)],
        lengths=quantities[0] if quantities else None,
        abundances=quantities[1] if quantities else None,
        rows="transcript" if model.of_transcripts else "",
    )
