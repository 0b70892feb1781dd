"""The tables on signatures, half times and delays, over all of a study's courses."""

from collections.abc import Sequence

import anndata
import pandas as pd

from hstflow.study.arms import arm_of

ANSWERS = ("signatures", "timing", "delay", "departures")


def across_courses(
    results: Sequence[anndata.AnnData], tables: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """One table for each result, joined. With several courses, a first column names each."""
    arms = [arm.name for arm in map(arm_of, results) if arm]
    if not arms:
        return tables[0]
    filled = {arm: table for arm, table in zip(arms, tables, strict=True) if len(table)}
    joined = pd.concat(filled or {arms[0]: tables[0]}, names=["course", "row"])
    return joined.reset_index("course").reset_index(drop=True)


def stored_answers(results: Sequence[anndata.AnnData]) -> dict[str, pd.DataFrame]:
    answers = {}
    for name in ANSWERS:
        if having := [result for result in results if name in result.uns and len(result.uns[name])]:
            answers[name] = across_courses(having, [result.uns[name] for result in having])
    return answers
