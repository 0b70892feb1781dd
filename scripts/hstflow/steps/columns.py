"""Which of the sheet's columns are stored with the results, which labs send and deposit."""

from collections.abc import Sequence

import anndata

from hstflow.design.covariates import BLOCKS
from hstflow.design.hidden_columns import HIDDEN
from hstflow.design.records import SCAN_DATE, find_column, near
from hstflow.errors import refuse_if_any, some
from hstflow.files import shown_path
from hstflow.messages import Message, Topic
from hstflow.study.messages import add_messages
from hstflow.study.samples import covariates_of, storable


def keep_used_columns(study: anndata.AnnData, wanted: Sequence[str]) -> None:
    """Drop all but those that the analysis uses, and those `wanted`, in place."""
    present = list(study.obs.columns)
    if "file" in present:
        study.obs["file"] = list(map(shown_path, study.obs["file"]))
    if list(wanted) == ["all"]:
        return
    found = {name: find_column(storable(name), ["sample", *present]) for name in wanted}
    problems = [
        f"keep_columns names {name!r}, which is no column of the sheet{near(name, present)}. "
        "Correct it."
        for name, column in found.items()
        if column is None
    ]
    refuse_if_any("The config", problems)
    groups, technical = study.uns.get("groups", {}), study.uns["source"].get("technical", "")
    used = {"time", "order", "file", SCAN_DATE, *BLOCKS, *covariates_of(study), storable(technical)}
    used |= {groups.get("column"), *groups.get("factors", ()), *filter(None, found.values())}
    study.obs = study.obs[[name for name in present if name in used]]
    if unused := [name for name in present if name not in used and not HIDDEN.fullmatch(name)]:
        note = (
            f"These columns of the sheet were not used, and are not stored with the results: "
            f"{some(unused, 30)}. To store any, list it under keep_columns."
        )
        add_messages(study, Message(Topic.SHEET, note))
