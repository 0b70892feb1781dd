"""Public studies, from their files as they are."""

from functools import cache

import numpy as np
import pytest

import hstflow
from helpers import DATA, needs_data, read_tsv, rscript
from hstflow.bioconductor.limma import successive_contrasts
from hstflow.design.selection import Selection
from hstflow.errors import HstflowError
from hstflow.go.annotate import Sources, annotate
from hstflow.inputs.sheets import read_sheet
from hstflow.model.decoding import posterior
from hstflow.model.options import PAPER, ModelOptions
from hstflow.steps.decoded import decode_study
from hstflow.steps.fitted import fit_study
from hstflow.steps.from_matrix import read_matrix, read_study, study_from_matrix
from hstflow.study.samples import design_of
from hstflow.study.stored_fit import observations_of, parameters_of

pytestmark = needs_data
MARKERS = dict.fromkeys(["GZMA", "GZMB", "GZMK", "KLRG1", "CCR2"], "up-down-down") | dict.fromkeys(
    ["IL7R", "BCL2", "SELL", "CXCR4"], "down-up-up"
)


def study(name, matrix=None):
    sheet = (
        read_sheet(DATA / "matrices" / name / "samples.tsv", Selection(), False) if name else None
    )
    matrix = matrix or DATA / "matrices" / name / "expression.tsv.gz"
    return study_from_matrix(*read_matrix(matrix, sheet, Selection()), "auto", matrix)


@cache
def cd8_fit(options):
    return fit_study(study("GSE89307_cd8"), options, 2)


def test_cd8_markers():
    cd8 = study("GSE89307_cd8")
    assert dict(decode_study(cd8_fit(PAPER), fdr=None).var["pattern"][list(MARKERS)]) == MARKERS
    genes = decode_study(cd8_fit(ModelOptions()), threads=2).var
    # The steps left out here are within the noise of these replicates.
    assert set(genes["pattern"][["GZMA", "GZMB", "GZMK", "KLRG1", "CCR2"]]) == {"up-down-down"}
    assert genes["pattern"][["BCL2", "SELL"]].str.startswith("down").all()
    assert genes["pattern"][["IL7R", "BCL2", "SELL"]].str.endswith("up").all()
    limma = successive_contrasts(cd8.X.T[genes["status"] == "analysed"], design_of(cd8))
    assert (genes["cluster"] != "").sum() > 0.9 * (limma.qvalue <= 0.05).sum()


def test_a_titration_goes_one_way():
    folder = DATA / "truth/rat_titration"
    values = read_tsv(folder / "expression.tsv.gz", index_col=0)[::6]
    result = hstflow.decode(hstflow.fit(values, read_tsv(folder / "samples.tsv")))
    limma = successive_contrasts(result.X.T, design_of(result), trend=True).pattern
    ours, theirs = (
        ((s == 0).any(axis=1) & (s == 1).any(axis=1)) for s in (result.varm["state"], limma)
    )
    assert ours.mean() <= theirs.mean()
    assert (result.var["cluster"] != "").mean() > 0.5


def test_t_cell_counts_show_activation():
    result = decode_study(
        fit_study(study("GSE197067_tcell_counts")[:, 1::2].copy(), ModelOptions(), 2), threads=2
    )
    activation = result.var.reindex(["IL2RA", "IL2", "TNFRSF4", "IRF4", "BATF", "TNFRSF9", "LTA"])[
        "pattern"
    ].dropna()
    assert len(activation) > 0
    assert activation.str.startswith("up").all()


def test_a_dense_fit_takes_few_passes_and_states_its_likelihood_truly():
    """Its rare transitions rest on the pseudo-counts, which a quadratic model keeps overshooting."""
    fitted = cd8_fit(ModelOptions())
    assert fitted.uns["model"]["converged"]
    assert fitted.uns["model"]["passes"] <= 33
    fine = posterior(observations_of(fitted)[0], parameters_of(fitted), threads=2)
    assert fitted.uns["model"]["log_likelihood"] == pytest.approx(
        fine.log_likelihood.sum(), abs=0.1
    )


def test_a_contrast_with_few_differences_converges_on_the_true_likelihood():
    folder = DATA / "groups/fission"
    counts = read_tsv(folder / "expression.tsv.gz", index_col=0)
    fitted = hstflow.fit(counts, read_tsv(folder / "samples.tsv"), groups={"column": "group"})
    contrast = hstflow.course(fitted, "mut_vs_wt")
    assert contrast.uns["model"]["converged"]
    fine = posterior(observations_of(contrast)[0], parameters_of(contrast), threads=2)
    stated = contrast.uns["model"]["log_likelihood"]
    assert stated == pytest.approx(fine.log_likelihood.sum(), abs=0.2)


def test_the_fly_and_influenza_studies_are_read_with_their_subjects(tmp_path):
    rscript(
        "data(fluExample, package = 'qusage'); saveRDS(eset.full, args[1])", tmp_path / "flu.rds"
    )
    for found, shape, subjects in (
        (study("fruitfly"), (36, 2000), 3),
        (study("GSE30550_flu", tmp_path / "flu.rds"), (133, 4147), 9),
    ):
        assert (found.shape, design_of(found).subject.max() + 1) == (shape, subjects)


def test_gds242_with_its_platform():
    path = DATA / "formats/GDS242.soft.gz"
    with pytest.raises(HstflowError, match="differ in 'strain'"):
        study(None, path)
    gds = read_study(path, None, Selection(groups={"column": "strain"}), "auto")
    assert gds.shape == (16, 12488)
    annotation = annotate(gds, Sources(str(DATA / "annotation/GPL81_2004.soft.gz")))
    assert annotation.n_vars > 3000
    assert "'1-Sep'" in annotation.uns["warnings"][0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("GSE59015.txt.gz", "differ in 'strain'"),
        ("GSE99709_series_matrix.txt.gz", "its table is empty"),
    ],
)
def test_refused_for_the_true_reason(name, cause):
    with pytest.raises(HstflowError, match=cause):
        study(None, DATA / "formats" / name)


def test_the_strongest_b_cell_genes_keep_their_size():
    sheet = read_tsv(DATA / "groups/bcr/samples.tsv").query("group == 'stimulated'")
    values = np.log2(read_tsv(DATA / "groups/bcr/expression.tsv.gz", index_col=0)[sheet["sample"]])
    myc_and_egr, ccl4 = ["202431_s_at", "201694_s_at", "205249_at", "206115_at"], "204103_at"
    result = hstflow.decode(hstflow.fit(values, sheet))
    seen = values.loc[myc_and_egr].T.groupby(sheet["time"].to_numpy()).mean()
    kept = np.ptp(result[:, myc_and_egr].varm["mean"], axis=1) / np.ptp(seen.to_numpy(), axis=0)
    assert kept.min() >= 0.85
    assert result.var["p_direction"][ccl4] > 0.85


def test_hypoxia_genes_differ_between_oxygen_levels():
    folder = DATA / "groups/hypoxia"
    symbols = read_tsv(folder / "annotation.tsv.gz", index_col=0)["symbol"]
    induced = symbols.index[symbols.isin(["VEGF", "CA9", "ANGPTL4", "STC1"])]
    values = read_tsv(folder / "expression.tsv.gz", index_col=0)
    values = values.loc[induced.union(values.index[::20])]
    groups = {"column": "group", "shared": "baseline", "contrasts": [("O2_1", "O2_21")]}
    fitted = hstflow.fit(values, read_tsv(folder / "samples.tsv"), groups=groups)
    contrast = hstflow.decode(hstflow.course(fitted, "O2_1", "O2_21"))
    assert contrast.var["cluster"][induced].str.startswith("up").all()


def test_drift_does_not_swallow_the_small_first_step_of_a_titration():
    folder = DATA / "truth/maqc_titration"
    values = read_tsv(folder / "expression.tsv.gz", index_col=0)[::3]
    sheet = read_tsv(folder / "samples.tsv")
    means = values[sheet["sample"]].T.groupby(sheet["time"].to_numpy()).mean().T.to_numpy()
    falling = (np.diff(means) < 0).all(axis=1) & (means[:, -1] - means[:, 0] < -1)
    result = hstflow.decode(hstflow.fit(values, sheet))
    assert falling.sum() > 200
    assert (result.varm["p_flat"][falling, 0] >= 0.9).mean() <= 0.1
