"""A column of the sheet stops a run on the evidence of the data, and not for its words."""

import numpy as np
import pandas as pd
import pytest

from helpers import DATA, needs_data, read_tsv
from hstflow.design.selection import Selection
from hstflow.design.sheet import make_sheet
from hstflow.errors import HstflowError
from hstflow.inputs.matrices.matrix import Matrix
from hstflow.inputs.matrices.objects import sample_records
from hstflow.steps.from_matrix import study_from_matrix
from labs import keys_offered, read, refusal, said

GENES = 300
DEALT = {
    "notes": ["none", "none", "repeated", "low yield"],
    "QC": ["normal", "borderline"],
    "haemolysis": ["none", "mild"],
    "medication": ["none", "statin", "aspirin"],
    "BMI_class": ["normal", "overweight", "obese"],
    "age_group": ["young", "old"],
    "blood_group": ["A", "B", "O", "AB"],
    "read_group": ["rg1", "rg2", "rg3"],
    "RNA_condition": ["good", "fair"],
    "DNase_treatment": ["treated", "untreated"],
    "lane": [f"L{i}" for i in range(8)],
    "plate": ["P1", "P2"],
    "operator": ["AB", "CD"],
    "sex": ["M", "F"],
    "cage": list("123456"),
    "RIN": ["7.1", "7.9", "8.4", "8.8", "9.5"],
}
RESTATING = [
    "study_phase",
    "study_group",
    "cohort",
    "Experiment Group",
    "injection_site",
    "drug_lot",
]


def layout(times=4, replicates=3, arms=("a",)):
    rows = [(arm, t, k) for arm in arms for t in range(times) for k in range(replicates)]
    return pd.DataFrame(rows, columns=["arm", "time", "k"])


def simulated(sheet, rng):
    """A tenth of the genes change with time, and genes differ in their noise."""
    slopes = rng.normal(0, 0.7, GENES) * (np.arange(GENES) < GENES / 10)
    spread = np.sqrt(0.05 * 8 / rng.chisquare(8, (GENES, 1)))
    noise = spread * rng.normal(size=(GENES, len(sheet)))
    return rng.uniform(6, 12, (GENES, 1)) + np.outer(slopes, sheet["time"]) + noise


def effect_of(labels, rng, share=0.2):
    codes = np.unique(labels, return_inverse=True)[1]
    return (rng.normal(0, 0.7, (GENES, codes.max() + 1)) * (rng.random((GENES, 1)) < share))[
        :, codes
    ]


def study(values, sheet, names=None, **selection):
    names = names or [f"s{i:02}" for i in range(len(sheet))]
    records = sample_records(names, dict(sheet.drop(columns="k").items()))
    matrix = Matrix(values, [f"g{i}" for i in range(len(values))], names)
    return study_from_matrix(matrix, make_sheet(records, "", Selection(**selection)), "log2", "")


def stops_with_idle_columns(seed, noise=None):
    """Three columns are dealt at random, and one restates the time or the group."""
    rng = np.random.default_rng(seed)
    is_grouped = rng.random() < 0.3
    arms = ("a", "b")[: 1 + is_grouped]
    sheet = layout(rng.integers(3, 5), 3 if is_grouped else rng.integers(2, 7), arms)
    if noise is None:
        values = simulated(sheet, rng) + effect_of(sheet["arm"], rng)
        if rng.random() < 0.3:
            sheet["subject"] = sheet["arm"] + sheet["k"].astype(str)
            values += effect_of(sheet["subject"], rng, share=1) / 3
    else:
        values = noise[:, rng.permutation(noise.shape[1])[: len(sheet)]]
    for name in rng.choice(list(DEALT), 3, replace=False):
        sheet[name] = rng.choice(DEALT[name], len(sheet))
    restated = sheet["arm"] if is_grouped else sheet["time"] // 2
    sheet[rng.choice(RESTATING)] = [f"part {label}" for label in restated]
    try:
        study(values, sheet, groups={"column": "arm"} if is_grouped else {})
    except HstflowError:
        return True
    return False


def test_at_most_one_sound_study_in_fifty_stops_for_columns_with_no_effect():
    assert np.mean([stops_with_idle_columns(seed) for seed in range(200)]) <= 0.02


@needs_data
def test_few_stop_with_the_noise_of_real_animals():
    """Real animals differ in ways that a column may meet by chance."""
    noise = read_tsv(DATA / "noise/rat_fat/expression.tsv.gz", index_col=0).to_numpy()[::4]
    assert np.mean([stops_with_idle_columns(seed, noise) for seed in range(100)]) <= 0.05


@pytest.mark.parametrize("name", ["notes", "age_group", "pot", "dose"])
@pytest.mark.parametrize("replicates", [3, 4, 6])
def test_arms_stop_the_run_under_any_name_if_they_differ(name, replicates):
    rng, sheet = np.random.default_rng(0), layout(replicates=replicates)
    labels = ["0", "0.5"] if name == "dose" else ["none", "some"]
    sheet[name] = np.array(labels)[sheet["k"] % 2]
    values = simulated(sheet, rng)
    assert list(study(values, sheet).uns["warnings"]) == []
    values[:40] += np.outer(np.ones(40), 0.7 * sheet["time"] * (sheet["k"] % 2))
    assert "groups" in keys_offered(refusal(study, values, sheet))


@pytest.mark.parametrize(
    ("name", "labels"), [("treatment", ["DMSO", "drug"]), ("pot", ["warm", "cold"])]
)
def test_arms_of_one_sample_a_time_stop_the_run_if_they_differ(name, labels):
    rng, sheet = np.random.default_rng(0), layout(replicates=2)
    sheet[name] = np.array(labels)[sheet["k"]]
    values = simulated(sheet, rng)
    assert study(values, sheet).n_obs == 8
    values[:40] += np.outer(np.ones(40), 0.7 * sheet["time"] * sheet["k"])
    assert "groups" in keys_offered(refusal(study, values, sheet))


@pytest.mark.parametrize("name", ["plate", "series"])
def test_batches_that_no_time_links_stop_the_run_if_they_differ(name):
    rng, sheet = np.random.default_rng(0), layout()
    sheet[name] = [
        f"b{k + 3 * (time > 1)}" for time, k in zip(sheet["time"], sheet["k"], strict=True)
    ]
    values = simulated(sheet, rng)
    assert list(study(values, sheet).uns["warnings"]) == []
    assert "the interval 1 to 2" in refusal(study, values + effect_of(sheet[name], rng), sheet)


def test_a_trait_of_the_donors_gets_no_credit_for_their_effect():
    rng, sheet = np.random.default_rng(0), layout(replicates=6)
    sheet = sheet.assign(donor=[f"D{k}" for k in sheet["k"]], blood_group=list("AAABBB") * 4)
    found = study(simulated(sheet, rng) + effect_of(sheet["donor"], rng, share=1), sheet)
    assert keys_offered("\n".join(found.uns["warnings"])) == ["subject_column"]


def test_sex_in_the_names_is_warned_of_as_a_column_of_sex_is():
    rng, sheet = np.random.default_rng(0), layout(replicates=4)
    sexes = np.array(["M", "F"])[sheet["k"] // 2]
    names = [
        f"{sex}{k % 2 + 1}_{t}h" for sex, k, t in zip(sexes, sheet["k"], sheet["time"], strict=True)
    ]
    values = simulated(sheet, rng) + effect_of(sexes, rng)
    (line,) = [
        line for line in said(study(values, sheet, names)).split("\n") if "covariates:" in line
    ]
    assert "in sample" in line


@needs_data
@pytest.mark.parametrize(
    ("folder", "sheet", "config"),
    [
        ("groups/bcr", "samples.tsv", {}),
        ("groups/fission", "samples.tsv", {}),
        ("groups/hypoxia", "samples.tsv", {"shared": "baseline"}),
        ("groups/hypoxia", "samples_all.tsv", {"shared": "baseline"}),
        ("groups/spies_simulated", "samples.tsv", {}),
        ("groups/zebrafish", "samples.tsv", {}),
        (
            "matrices/GSE197067_tcell_counts",
            "samples_all.tsv",
            {"column": "condition", "shared": "Initiation"},
        ),
    ],
)
def test_public_studies_with_arms_stop_until_groups_is_set(folder, sheet, config):
    files = {
        "samples": str(DATA / folder / sheet),
        "matrix": str(DATA / folder / "expression.tsv.gz"),
    }
    groups = {"column": "group"} | config
    assert f"differ in {groups['column']!r}" in refusal(read, files)
    assert read(files, groups=groups).uns["groups"]["column"] == groups["column"]
