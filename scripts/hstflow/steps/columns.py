"""Which of the sheet's columns are stored with the results, which labs send and deposit."""

import os
from collections.abc import Sequence

import anndata

from hstflow.design.covariates import BLOCKS
from hstflow.design.hidden_columns import HIDDEN
from hstflow.design.records import SCAN_DATE, find_column, near
from hstflow.errors import refuse_if_any, some
from hstflow.files import file_name, shown_path, without_root
from hstflow.messages import Message, Topic
from hstflow.study.messages import add_messages
from hstflow.study.samples import covariates_of, storable


def keep_used_columns(study: anndata.AnnData, wanted: Sequence[str]) -> None:
    """Drop all but those that the analysis uses, and those `wanted`, in place."""
    present = list(study.obs.columns)
    if list(wanted) == ["all"]:
        wanted = present
    found = {name: find_column(storable(name), ["sample", *present]) for name in wanted}
    found |= {name: name for name in wanted if name in present}
    problems = [
        f"keep_columns names {name!r}, which is no column of the sheet{near(name, present)}. "
        "Correct it."
        for name, column in found.items()
        if column is None
    ]
    refuse_if_any("The config", problems)
    groups, technical = study.uns.get("groups", {}), study.uns["source"].get("technical", "")
    used = {"time", "order", "file", SCAN_DATE, *BLOCKS, *covariates_of(study), storable(technical)}
    used |= {groups.get("column"), *groups.get("factors", ())}
    for name in set(present) & set(found.values()) - used:
        study.obs[name] = list(map(without_root, study.obs[name]))
    if "file" in present:  # beside a matrix, it may be a path on another machine
        files = study.obs["file"]
        study.obs["file"] = [shown_path(f) if os.path.isfile(f) else file_name(f) for f in files]
    used |= set(filter(None, found.values()))
    study.obs = study.obs[[name for name in present if name in used]]
    if unused := [name for name in present if name not in used and not HIDDEN.fullmatch(name)]:
        note = (
            f"These columns of the sheet were not used, and are not stored with the results: "
            f"{some(unused, 30)}. To store any, list it under keep_columns."
        )
        add_messages(study, Message(Topic.SHEET, note))
