"""Writes each gene's answer into its AnnData: pattern, probabilities, q-values and sizes."""

import anndata
import numpy as np

from hstflow.messages import Threat, Topic, messages
from hstflow.model.arrays import Floats
from hstflow.model.curves import agreeing_calls, agreeing_sides, moved_to
from hstflow.model.lists import qvalues, supported_qvalues
from hstflow.model.options import DOWN, FLAT, STATE_NAMES, UP
from hstflow.model.posterior import Posterior
from hstflow.steps.curves import curve_of
from hstflow.study.arms import arm_of, is_contrast
from hstflow.study.clusters import pattern_names
from hstflow.study.messages import add_messages, drop_topic
from hstflow.study.stored_fit import (
    has_error_rate,
    has_offset,
    is_guarded,
    spread_to_genes,
)

DOUBTS = {
    "search_complete": "the search for the best pattern was cut short",
    "lattice_exact": "the data lie far outside the model, and the result is approximate",
}


def _doubts(result: anndata.AnnData) -> list[str]:
    counts = {name: np.count_nonzero(~result.var[name]) for name in DOUBTS}
    return [
        f"For {count:,} genes {DOUBTS[name]}. Their rows in genes.tsv say so."
        for name, count in counts.items()
        if count
    ]


def _qvalues(fitted: anndata.AnnData, found: Posterior, own: Floats) -> dict[str, Floats]:
    """`own` has those of each gene's own test of a move."""
    moves, differs = qvalues(found.p_no_change), qvalues(found.p_no_difference)
    if is_guarded(fitted) and has_error_rate(fitted):
        df = fitted.uns["model"]["residual_df"]
        moves = supported_qvalues(found.p_no_change, own, df)
        if not has_offset(fitted):  # whose gap the own test does not ask about
            differs = moves
    return {"qvalue": moves} | ({"qvalue_any": differs} if is_contrast(fitted) else {})


def _directions(fitted: anndata.AnnData, found: Posterior) -> dict[str, Floats]:
    """The surest up or down: in a step, from the first time or, with an offset, from zero."""
    course = found.course
    pairs = (
        (found.state_probabilities[..., :FLAT], np.diff(course)),
        (found.from_first_sides, course - course[:, :1]),
        (found.from_start_sides, course),
    )
    in_steps, from_first, from_zero = (
        (agreeing_sides(*pair) if is_guarded(fitted) else pair[0].max(axis=2)).max(axis=1)
        for pair in pairs
    )
    moving = np.maximum(in_steps, from_first)
    if has_offset(fitted):
        return {"p_moving": moving, "p_direction": np.maximum(moving, from_zero)}
    return {"p_direction": moving}


def _arrays(found: Posterior, offset: bool) -> dict[str, Floats]:
    arrays = {f"p_{name}": found.state_probabilities[..., s] for s, name in enumerate(STATE_NAMES)}
    arrays |= {"change": np.diff(found.course), "mean": found.course}
    for name, interval in (
        ("change", found.change_interval),
        ("mean", found.course_interval),
        ("from_first", found.from_first_interval),
    ):
        arrays |= {f"{name}_low": interval[..., 0], f"{name}_high": interval[..., 1]}
    sides = {"p": found.from_first_sides} | ({"p_gap": found.from_start_sides} if offset else {})
    for name, chances in sides.items():
        arrays |= {f"{name}_above": chances[..., UP], f"{name}_below": chances[..., DOWN]}
    return arrays


def with_answer(
    fitted: anndata.AnnData, held: anndata.AnnData, curves: anndata.AnnData | None
) -> anndata.AnnData:
    """A copy of one course's fit. The others are from `posterior_of` and `study_curves`."""
    found, row, arm = Posterior(**held.uns["posterior"]), held.uns["row"], arm_of(fitted)
    distinct = np.unique(row, return_index=True)[1][-len(found.course) :]
    pattern, probability = found.pattern, found.pattern_probability
    if is_guarded(fitted):
        if curves is not None and arm:
            course = curve_of(curves, arm)[distinct]
            if arm.reference and not has_offset(fitted):
                course -= course[:, :1]  # which leaves no rounding error in its start
            found = moved_to(found, course)
        pattern, probability = agreeing_calls(found)

    result = fitted.copy()
    result.var["pattern"] = spread_to_genes(pattern_names(pattern), row, "")
    chances = {
        "pattern_probability": probability,
        "p_no_change": found.p_no_change,
        "p_large": found.p_large,
        **({"p_no_difference": found.p_no_difference} if is_contrast(fitted) else {}),
        **_qvalues(fitted, found, fitted.var["qvalue_own"].to_numpy()[distinct]),
        **_directions(fitted, found),
    }
    for name, values in chances.items():
        result.var[name] = spread_to_genes(values, row)
    for name in DOUBTS:
        result.var[name] = spread_to_genes(getattr(found, name), row, True)
    result.varm["state"] = spread_to_genes(pattern.astype(np.int8), row, -1)
    for name, values in _arrays(found, has_offset(fitted)).items():
        result.varm[name] = spread_to_genes(values, row)
    result.uns["decode"] = dict(held.uns["decode"])
    drop_topic(result, Topic.DECODING)
    add_messages(result, *messages(Topic.DECODING, _doubts(result), Threat.SOME_GENES))
    return result
