"""What the report says of a contrast's delay and amplitude."""

from collections.abc import Mapping
from typing import Any

import anndata
import numpy as np

from hstflow.design.times import time_values
from hstflow.messages import Topic
from hstflow.report.plots import delay_plot
from hstflow.study.arms import arm_of
from hstflow.study.messages import messages_of
from hstflow.study.results import look_of
from hstflow.study.samples import times_of

MIN_R_SQUARED = 0.6  # where two genes in five lose their response, it is about 0.45
LIKE_AMPLITUDE = 1.5  # an interval within this factor of 1 shows that the sizes are alike


def _with_interval(row: Mapping[Any, Any], name: str, unit: str = "", sign: int = 1) -> str:
    low, high = sorted(sign * row[f"{name}_{end}"] for end in ("low", "high"))
    digits = max(1 - int(np.floor(np.log10(max(high - low, 1e-6) / 2))), 0)
    size = f"{sign * row[name]:.{digits}f} {unit}".strip()
    return f"{size} (95% interval {low:.{digits}f} to {high:.{digits}f})"


def delay_sentences(
    row: Mapping[Any, Any], group: str, reference: str, unit: str, spacing: float
) -> list[str]:
    """For a row of delay.tsv: the verdict, and what qualifies it. `spacing` is the times'."""
    fit = f"r² is {row['r_squared']:.2f}, over {row['genes']:,} responding genes"
    if row["r_squared"] < MIN_R_SQUARED:
        return [
            f"Neither a delay nor a weakening describes how {group} differs from {reference}.",
            f"The best of them fits badly ({fit}), so genes differ each in their own way.",
        ]
    delay, amplitude = _with_interval(row, "delay", unit), _with_interval(row, "amplitude")
    found, rest = [], []
    if row["delay_low"] > 0:
        found.append(f"later, by {delay}")
    elif row["delay_high"] < 0:
        found.append(f"earlier, by {_with_interval(row, 'delay', unit, -1)}")
    elif max(-row["delay_low"], row["delay_high"]) <= spacing:
        rest.append(f"It is not seen to be later or earlier: the delay is {delay}.")
    else:
        rest.append(f"The data cannot tell whether it is later: the delay is {delay}.")
    if not row["amplitude_low"] <= 1 <= row["amplitude_high"]:
        word = "weaker" if row["amplitude"] < 1 else "stronger"
        found.append(f"{word}, with an amplitude of {amplitude}")
    elif row["amplitude_low"] >= 1 / LIKE_AMPLITUDE and row["amplitude_high"] <= LIKE_AMPLITUDE:
        rest.append(f"It is not seen to be weaker or stronger: the amplitude is {amplitude}.")
    else:
        rest.append(f"The data cannot tell whether it is weaker: the amplitude is {amplitude}.")
    verdict = ", and ".join(found) or "neither surely later nor surely weaker"
    return [
        f"Against {reference}, the response in {group} is {verdict}.",
        *rest,
        f"The fit's {fit}.",
    ]


def delay_account(study: anndata.AnnData, result: anndata.AnnData) -> dict[str, Any] | None:
    """None but for a contrast of two groups."""
    arm = arm_of(result)
    if arm is None or arm.interaction or "delay" not in result.uns:
        return None
    times = times_of(result)
    if result.uns["delay"].empty or not (numbers := time_values(times)):
        reasons = [message.text for message in messages_of(result) if message.topic == Topic.DELAY]
        return {"sentences": reasons, "plot": None}
    row, spacing = result.uns["delay"].to_dict("records")[0], np.median(np.diff(numbers.values))
    unit = look_of(study).unit(times)
    return {
        "sentences": delay_sentences(row, arm.group, arm.reference, unit, float(spacing)),
        "plot": delay_plot(study, result, np.array(numbers.values), row["delay"], row["amplitude"]),
    }
