"""Summaries of the simulation's runs, beside the figures printed by Wu et al. (2007)."""

import numpy as np
import pandas as pd

TABLE_MEASURES = ("FDR", "sensitivity", "specificity", "MR", "SMR")
PAPER_REPLICATES = 4

# The paper's Table 4: mean and standard deviation, for each interval.
PRINTED = {
    ("FDR", "I"): ((0.158, 0.026), (0.091, 0.020), (0.119, 0.036)),
    ("FDR", "II"): ((0.197, 0.031), (0.066, 0.022), (0.164, 0.047)),
    ("FDR", "III"): ((0.191, 0.027), (0.397, 0.038), (0.506, 0.047)),
    ("sensitivity", "I"): ((0.760, 0.024), (0.678, 0.030), (0.683, 0.043)),
    ("sensitivity", "II"): ((0.639, 0.024), (0.407, 0.025), (0.581, 0.044)),
    ("sensitivity", "III"): ((0.667, 0.024), (0.556, 0.027), (0.647, 0.042)),
    ("specificity", "I"): ((0.980, 0.004), (0.993, 0.002), (0.997, 0.001)),
    ("specificity", "II"): ((0.979, 0.004), (0.997, 0.001), (0.996, 0.002)),
    ("specificity", "III"): ((0.978, 0.004), (0.964, 0.006), (0.976, 0.005)),
    ("MR", "I"): ((0.047, 0.003), (0.035, 0.003), (0.014, 0.002)),
    ("MR", "II"): ((0.063, 0.004), (0.056, 0.002), (0.019, 0.002)),
    ("MR", "III"): ((0.059, 0.004), (0.073, 0.005), (0.035, 0.004)),
    ("SMR", "I"): ((0.069, 0.004),),
    ("SMR", "II"): ((0.102, 0.004),),
    ("SMR", "III"): ((0.136, 0.008),),
    ("squared_error", "I"): ((0.009, np.nan),),
    ("squared_error", "sample mean"): ((0.019, np.nan),),
}


def summarise_runs(runs: pd.DataFrame, paper_scenario: bool) -> pd.DataFrame:
    keys = ["replicates", "measure", "baseline", "method", "interval"]
    table = runs.groupby(keys, sort=False)["value"].agg(mean="mean", sd="std").reset_index()
    rank = {
        measure: i for i, measure in enumerate(dict.fromkeys([*TABLE_MEASURES, *table["measure"]]))
    }
    table = table.iloc[np.lexsort((table["measure"].map(rank), table["replicates"]))]
    printed = np.full((len(table), 2), np.nan)
    for i, (replicates, measure, _, method, interval) in enumerate(table[keys].to_numpy().tolist()):
        if paper_scenario and replicates == PAPER_REPLICATES and (measure, method) in PRINTED:
            printed[i] = PRINTED[measure, method][0 if interval == "all" else int(interval) - 1]
    return table.assign(paper_mean=printed[:, 0], paper_sd=printed[:, 1])


def split_summary(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tables by file name."""
    errors = summary[summary["measure"] == "squared_error"].drop(
        columns=["measure", "interval", "paper_sd"]
    )
    plain = errors[errors["method"] == "sample mean"].set_index("replicates")["mean"]
    in_table = summary["measure"].isin(TABLE_MEASURES)
    lists = summary[~in_table & (summary["measure"] != "squared_error")]
    return {
        "table4": summary[in_table],
        "squared_error": errors.assign(
            reduction=1 - errors["mean"] / errors["replicates"].map(plain)
        ),
        "lists": lists.drop(columns=["interval", "paper_mean", "paper_sd"]),
    }
