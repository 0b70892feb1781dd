"""What the report says of warnings, chips and scan dates."""

from collections.abc import Sequence
from typing import Any

import anndata
import pandas as pd

from hstflow.design.records import SCAN_DATE
from hstflow.design.selection import exclude_line
from hstflow.messages import Message, Threat, Topic
from hstflow.study.messages import messages_of
from hstflow.study.samples import cell_labels, design_of, unit_of

_FLAGS = {"dim": "dim", "blemish_flagged": "blemish", "slope_flagged": "degraded RNA"}


def _about(study: anndata.AnnData, topic: Topic) -> list[Message]:
    return [message for message in messages_of(study) if message.topic == topic]


def array_rows(study: anndata.AnnData, excluded: Sequence[str]) -> list[dict[Any, Any]]:
    """A row a sample, the doubtful first. Each has its flags, and the line that drops it."""
    chips = study.uns.get("chips", pd.DataFrame(columns=["sample"])).to_dict("records")
    by_name = {chip["sample"]: chip for chip in chips}
    rows = (
        study.uns["quality"].assign(weight=study.obs["array_weight"].to_numpy()).to_dict("records")
    )
    for row in rows:
        known = row | by_name.get(row["sample"], {})
        flags = [row["reason"], *(words for key, words in _FLAGS.items() if known.get(key))]
        row["flags"] = "; ".join(filter(None, flags))
        row["line"] = exclude_line(excluded, [row["sample"]]).strip() if row["flags"] else ""
    return sorted(rows, key=lambda row: not row["flags"])


def sorted_messages(study: anndata.AnnData) -> dict[str, Any]:
    """Warnings that put the answer in doubt, the others with what they are about, and notes."""
    subjects = {
        Threat.SAMPLE: f"single {unit_of(study)}s",
        Threat.ERROR_RATE: "the fit",
        Threat.SOME_GENES: "some genes",
        Threat.ANNOTATION: "annotation",
    }
    messages = messages_of(study)
    threats = {message.threat for message in messages}
    return {
        "grave": [
            message for message in messages if message.threat in (Threat.DESIGN, Threat.ANSWER)
        ],
        "others": [message for message in messages if message.threat in subjects],
        "about": " and ".join(words for threat, words in subjects.items() if threat in threats),
        "notes": [message for message in messages if message.threat is None],
    }


def chip_checks(study: anndata.AnnData) -> dict[str, Any] | None:
    if "chips" not in study.uns:
        return None
    return {
        "blemishes": _about(study, Topic.BLEMISH),
        "slopes": _about(study, Topic.DEGRADATION),
        "has_slopes": study.uns["chips"]["degradation_slope"].notna().any(),
    }


def scan_table(study: anndata.AnnData) -> dict[str, Any] | None:
    if SCAN_DATE not in study.obs or (study.obs[SCAN_DATE] == "").any():
        return None
    counts = pd.crosstab(design_of(study).time, study.obs[SCAN_DATE].to_numpy(str))
    return {
        "dates": list(counts.columns),
        "rows": list(zip(cell_labels(study), counts.to_numpy().tolist(), strict=True)),
        "messages": _about(study, Topic.SCAN_DATE),
    }
