"""The study that a GEO series and the user's choices add up to."""

import re
from collections.abc import Callable
from dataclasses import replace

from hstflow.design.records import near
from hstflow.design.selection import Selection
from hstflow.design.sheet import Sheet, make_sheet
from hstflow.errors import HstflowError, refuse_if_any, some
from hstflow.inputs.geo import samples
from hstflow.inputs.sheets import read_records


def geo_sheet(
    series_matrix: str,
    draft: str,
    own_sheet: str | None,
    selection: Selection,
    cel_path: Callable[[str], str],
) -> Sheet:
    """From the user's own sheet if there is one, else from the draft. Each row gains its file."""
    described = samples.read_samples(series_matrix)
    if described.has_no_cels:
        raise HstflowError(
            f"{series_matrix}: the series has no CEL files. To analyse its processed values, "
            "remove geo, platform and cdf from the config, and set matrix to this file."
        )
    known = [gsm for gsm in described.records if re.fullmatch(r"GSM\d+", gsm)]
    if own_sheet:
        sheet = make_sheet(read_records(own_sheet), own_sheet, selection, matrix_samples=known)
    else:
        try:
            sheet = make_sheet(read_records(draft), draft, selection)
        except HstflowError as error:
            raise HstflowError(
                f"{error}\nYou can also copy {draft}, edit the copy, and set samples to it."
            ) from None
    problems = [
        f"{name!r} is no sample of this series{near(name, known)}. "
        "With geo, sample holds GSM accessions."
        for name in sheet.column("sample")
        if name not in known
    ]
    problems += [
        f"{name} has several CEL files in GEO ({some(files)}), and which to use is not known. "
        "Leave it out with exclude; or download the series' RAW.tar, and give that to init."
        for name in sheet.column("sample")
        if (files := described.cel_names.get(name, []))[1:]
    ]
    refuse_if_any(own_sheet or draft, problems)
    return replace(sheet, rows=[row | {"file": cel_path(row["sample"])} for row in sheet.rows])
