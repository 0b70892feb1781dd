"""Brings a study, fit or result that an earlier release stored up to the present format.

No other module knows that formats differ. What a format lacks is derived where it can be. The rest
is NaN, and a note says so.
"""

import anndata
import numpy as np
import pandas as pd

from hstflow.messages import Message, Threat, Topic
from hstflow.study.clusters import main_changes
from hstflow.study.format import FORMAT_VERSION, text_array
from hstflow.study.messages import add_messages, set_messages
from hstflow.study.samples import design_of, intervals_of
from hstflow.study.stored_fit import prior_of

BOTH_REFERENCES = 5  # format 5's threat, on a contrast that was made both ways


def _messages(data: anndata.AnnData, version: int) -> None:
    warnings = list(data.uns.get("warnings", ()))
    threats = data.uns.get("warning_threats", [Threat.ERROR_RATE] * len(warnings))
    if version < 5:
        messages = [Message(Topic.UNKNOWN, text) for text in data.uns.get("notes", ())]
        for text, threat in zip(warnings, threats, strict=True):
            # Decoding again must find the warnings of the last decoding, to replace them.
            topic = Topic.DECODING if text.endswith("genes.tsv say so.") else Topic.UNKNOWN
            messages.append(Message(topic, text, Threat(threat)))
        set_messages(data, messages)
    elif BOTH_REFERENCES in threats:
        data.uns["warning_threats"] = np.where(threats == BOTH_REFERENCES, Threat.ANSWER, threats)
    if "message_parts" in data.uns:  # a warning on a list that was cut goes at the next decoding
        parts = data.uns["message_parts"]
        parts["topic"] = text_array(
            topic.replace("borrowing", "decoding") for topic in parts["topic"]
        )


def _class_shares(course: anndata.AnnData) -> None:
    """Formats 2 to 7 had shares for quiet and for noisy genes, and each gene had a blend."""
    model = course.uns["model"]
    classes = model["classes"]
    model["class_shares"] = [1 - classes["noisy_part"], classes["noisy_part"]] @ classes["by_noise"]
    if prior := prior_of(course):
        relative = course.var["variance"].to_numpy() / prior.scale(
            course.var["intensity"].to_numpy()
        )
        noisy = 1 / (1 + (9 * classes["median_variance"] / relative) ** 2)
        course.varm["class_shares"] = np.column_stack([1 - noisy, noisy]) @ classes["by_noise"]


def _fit(course: anndata.AnnData, version: int) -> list[Message]:
    model = course.uns["model"]
    if version < 2:
        model["options"] |= {"wide_changes": False, "weights": False}
        model["class_shares"] = np.array([1.0, 0, 0])
        model["residual_df"] = design_of(course).complete_fit().df
        course.obs["array_weight"] = 1.0
        course.var["intensity"] = np.asarray(course.varm["sample_mean"]).mean(axis=1)
    else:
        _class_shares(course)
    if version < 3:
        model["options"]["drift"] = False
        course.varm["drift"] = np.zeros(course.varm["sample_mean"].shape)
    if version < 7 and "flat_null" in model:
        model["flat_null"]["bound_scale"] = model["flat_null"].pop("latitude")
    if "typical_errors" in model:
        model["guard_bound"] = 2.0
        # Only the whole study's share was stored, and it stands for each gene's.
        left = model["shared_noise"]["share"] * (1 - model["shared_noise"]["trust"])
        course.var["shared_variance"] = left * course.var["own_variance"]
    if version >= 5:
        return []
    course.var["qvalue_own"] = np.nan
    text = f"Format {version} did not store qvalue_own. To have it, pass this to hstflow.fit."
    return [Message(Topic.FIT, text)]


def _decoding(course: anndata.AnnData, version: int) -> list[Message]:
    genes, arrays, missing = course.var, course.varm, []
    if version < 2:
        course.uns["decode"]["large_fold"] = np.nan
        genes["p_large"] = np.nan
        changes = main_changes(arrays["state"], arrays["change"], intervals_of(course))
        genes["main_change"] = np.where(genes["cluster"] != "", changes, "")
        missing.append("p_large")
    if version < 3:
        course.uns["decode"]["sure"] = 0.0
        genes["p_direction"] = np.nan
        # The change from the first time to the second is the first step.
        as_first_step = {
            "from_first_low": "change_low",
            "from_first_high": "change_high",
            "p_above": "p_up",
            "p_below": "p_down",
        }
        for name, of_steps in as_first_step.items():
            arrays[name] = np.full(arrays["mean"].shape, np.nan)
            arrays[name][:, 1] = arrays[of_steps][:, 0]
        if "offset_factor" in genes:
            genes["p_moving"] = np.nan
            for name in ("p_gap_above", "p_gap_below"):
                arrays[name] = np.full(arrays["mean"].shape, np.nan)
        missing += ["p_direction", "the intervals and probabilities of changes from the first time"]
    if version < 6:  # flat was exactly zero, unless the user said otherwise
        course.uns["fdr"]["resolution"] = course.uns["model"]["options"]["min_change"]
        course.uns["fdr"].iloc[-1, -1] = np.nan
    if not missing:
        return []
    text = (
        f"Format {version} did not store {'; '.join(missing)}. To have those, pass this to "
        "hstflow.decode."
    )
    return [Message(Topic.DECODING, text)]


def _course(course: anndata.AnnData, version: int) -> list[Message]:
    """Of a study without groups, or of one arm. Returns the notes on what is missing."""
    _messages(course, version)
    course.uns.get("arm", {}).pop("by_earlier_rule", None)
    notes = _fit(course, version) if "model" in course.uns else []
    notes += _decoding(course, version) if "decode" in course.uns else []
    add_messages(course, *notes)
    return notes


def _arm(whole: anndata.AnnData, key: str, version: int) -> None:
    """study/arms.py says where an arm's fields lie in the whole."""
    prefix = f"{key}:"
    arrays = {n.removeprefix(prefix): whole.varm[n] for n in whole.varm if n.startswith(prefix)}
    genes = pd.DataFrame(whole.varm[key])
    course = anndata.AnnData(var=genes, varm=arrays, uns=whole.uns["arms"][key])
    notes = _course(course, version)
    whole.varm[key], whole.uns["arms"][key] = course.var, dict(course.uns)
    for name, values in course.varm.items():
        whole.varm[prefix + name] = values
    add_messages(whole, *notes)
    whole.uns["arm_messages"] = text_array([*whole.uns["arm_messages"], *map(str, notes)])


def migrate(data: anndata.AnnData) -> None:
    """In place. The workflow's internal files hold no study, and are made again by each release."""
    version = int(data.uns["format_version"])
    if version == FORMAT_VERSION or "filtered" not in data.var:
        return
    if version < 3:
        data.uns["covariates"] = text_array(())
        data.uns.get("groups", {})["factors"] = text_array(())
    if version < 4:
        data.uns["zero_samples"] = text_array(())
    _course(data, version)
    for key in data.uns.get("arms", ()):
        _arm(data, key, version)
    data.uns["format_version"] = FORMAT_VERSION
