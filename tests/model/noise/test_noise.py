"""Designs, variances and shared noise."""

import numpy as np
import pytest

from helpers import rscript
from hstflow.bioconductor.limma import successive_contrasts
from hstflow.errors import HstflowError
from hstflow.model.decoding import posterior
from hstflow.model.design import Design, independent_variances, summarise
from hstflow.model.fitting import REASONS, fit_model
from hstflow.model.lists import qvalues
from hstflow.model.noise.observations import fit_noise
from hstflow.model.noise.variance import fit_variance_prior, time_variances
from hstflow.model.options import ModelOptions
from hstflow.model.scenario import paper_parameters, simulate
from hstflow.simulation.scores import series_scores

TIME = np.repeat(np.arange(4), 4)


def scores(values, design, truth, **options):
    fit = fit_model(values, design, ModelOptions(**options))
    found = posterior(fit.noise.data, fit.estimate.parameters)
    return series_scores(found.pattern, truth, qvalues(found.p_no_change))


def test_missed_visits_and_batches_match_lm_in_r():
    design = Design(
        TIME[1:],
        {
            "subject": np.tile(np.arange(4), 4)[1:],
            "batch": np.array([0, 1, 1, 0, 0, 1, 0, 1, 1, 0, 0, 1, 1, 1, 0]),
        },
    )
    values = np.random.default_rng(0).normal(size=(1, 15))
    values[0, 6] = np.nan
    columns = [
        ",".join(map(str, column)).replace("nan", "NA")
        for column in (values[0], design.time, *design.terms.values())
    ]
    printed = rscript(
        "v <- lapply(strsplit(args, ','), as.numeric); f <- lm(v[[1]] ~ factor(v[[2]]) + factor(v[[3]]) + factor(v[[4]]));"
        "cat(coef(f)[2:4], deviance(f), f$df.residual, diag(summary(f)$cov.unscaled)[2:4])",
        *(f" {column}" for column in columns),
    )
    expected, found = np.array(printed.split(), float), summarise(values, design)
    assert [
        *(found.means[0, 1:] - found.means[0, 0]),
        found.sum_of_squares[0],
        found.df[0],
    ] == pytest.approx(expected[:5], rel=1e-5)
    ratio = (found.factors[0, 1:] + found.factors[0, 0]) / expected[5:]
    assert (ratio > 0.9999).all()
    assert (ratio < 1.3).all()


def test_stand_in_variances_are_exact_when_a_common_level_is_all_that_is_shared():
    variances = np.array([0.2, 0.5, 0.25, 1.0])
    assert independent_variances(np.diag(variances) + 0.3) == pytest.approx(variances)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        (Design(TIME, {"batch": TIME // 2}), "'batch' is confounded with time"),
        (
            Design(TIME, {"subject": TIME // 2 * 4 + np.arange(16) % 4}),
            "'subject' is confounded with time",
        ),
        (Design(np.arange(3)), "no replicates"),
        (Design(np.zeros(4, int)), "one time only"),
    ],
)
def test_hopeless_designs_are_refused(design, cause):
    with pytest.raises(HstflowError, match=cause):
        design.check()


def test_subjects_and_batches_cancel_and_add_power():
    rng, subject = np.random.default_rng(0), np.tile(np.arange(4), 4)
    data = simulate(paper_parameters(), Design(TIME), 3000, 0.05, rng)
    values = data.values + rng.normal(0, 0.6, (3000, 4))[:, subject]
    paired, batched = (
        scores(values, d, data.states)
        for d in (Design(TIME, {"subject": subject}), Design(TIME, {"batch": subject}))
    )
    assert paired == batched
    assert paired["list_FDR"] < 0.08
    assert paired["list_power"] > scores(values, Design(TIME), data.states)["list_power"] + 0.03


def test_recovers_a_variance_for_each_time():
    design, variances = Design.independent([3, 5, 1, 3]), np.array([0.02, 0.1, 0.05, 0.3])
    values = np.random.default_rng(0).normal(0, np.sqrt(variances[design.time]), (8000, 12))
    assert time_variances(summarise(values, design), design)[[0, 1, 3]] == pytest.approx(
        variances[[0, 1, 3]], rel=0.04
    )


def test_the_variance_prior_agrees_with_limma_and_resists_outliers():
    rng = np.random.default_rng(0)
    level = rng.uniform(4, 12, 10_000)
    scale = 0.2 * np.exp(-0.25 * (level - 4))
    values = (
        level[:, None]
        + rng.normal(size=(10_000, 16)) * np.sqrt(scale * 6 / rng.chisquare(6, 10_000))[:, None]
    )
    summary, limma = (
        summarise(values, Design(TIME)),
        successive_contrasts(values, Design(TIME), trend=True),
    )
    variances = summary.sum_of_squares / 12
    prior = fit_variance_prior(variances, summary.df, values.mean(axis=1))
    assert prior.df == pytest.approx(limma.prior_df, rel=0.08)
    assert prior.scale(values.mean(axis=1)) == pytest.approx(limma.prior_scale, rel=0.12)
    variances[:200] *= 200
    robust = fit_variance_prior(variances, summary.df, level)
    assert robust.df == pytest.approx(6, rel=0.2)
    assert np.median(robust.gene_df(variances, summary.df, level)[:200]) < 2


def test_shared_noise_is_treated_and_independent_noise_is_left_alone():
    rng = np.random.default_rng(3)
    data = simulate(paper_parameters(1.5), Design(TIME), 3000, 0.05, rng)
    assert fit_model(data.values, data.design, ModelOptions()).noise.shared.factors == 0
    unlucky = rng.normal(size=16) + np.array([1.0, -1.0, 0.3, -0.6])[TIME]
    values = data.values + np.outer(rng.normal(0, 0.3, 3000), unlucky)
    treated, plain = (
        scores(values, data.design, data.states, shared_noise=on) for on in (True, False)
    )
    assert treated["list_FDR"] < 0.08
    assert treated["SMR"] < 0.8 * plain["SMR"]


def test_a_response_that_varies_between_replicates_is_not_removed_as_noise():
    rng, time = np.random.default_rng(0), np.repeat(np.arange(10), 6)
    response = np.clip(time - 2, 0, 5) / 5 + rng.normal(0, 0.25, 60)
    size = np.where(np.arange(1500) < 300, rng.uniform(0.5, 3, 1500), 0)
    values = np.outer(size, response) + rng.normal(0, 0.2, (1500, 60))
    fit = fit_model(values, Design(time), ModelOptions(transitions="shared"))
    assert fit.noise.shared.trust < 0.5
    kept, seen = (
        np.ptp(m[:300].mean(axis=0))
        for m in (fit.noise.data.means, summarise(values, Design(time)).means)
    )
    assert kept > 0.9 * seen


def test_the_error_rate_holds_on_real_noise():
    """The BCR/ABL arrays of Bioconductor's ALL, dealt to times at random, plus simulated changes."""
    printed = rscript(
        "data(ALL, package = 'ALL'); s <- Biobase::pData(ALL);"
        "cat(Biobase::exprs(ALL)[seq(1, 12000, 6), which(s$mol.biol == 'BCR/ABL')[1:32]])"
    )
    arrays, runs = np.array(printed.split(), float).reshape(32, 2000).T, []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        added = simulate(paper_parameters(1.5), Design(TIME), 2000, 0.0, rng, np.zeros(2000))
        runs.append(
            scores(arrays[:, rng.permutation(32)[:16]] + added.values, added.design, added.states)
        )
    assert np.mean([run["list_FDR"] for run in runs]) < 0.1
    assert np.mean([run["SMR"] for run in runs]) < 0.06


def test_awkward_genes_are_analysed_on_what_they_have_or_given_a_reason():
    design = Design.independent([3, 1, 3, 3])
    values = simulate(paper_parameters(), design, 300, 0.05, np.random.default_rng(0)).values
    values[0], values[1], values[2, 3], values[3, 0], values[4] = (
        np.nan,
        0.0,
        np.nan,
        np.nan,
        values[5],
    )
    fit = fit_model(values, design, ModelOptions())
    assert [REASONS[r] for r in fit.reason[:4]] == [
        "no values",
        "constant",
        "too many missing values",
        "analysed",
    ]
    assert fit.noise.data.factors[fit.row[3]] == pytest.approx([1 / 2, 1, 1 / 3, 1 / 3], rel=0.1)
    assert fit.row[4] == fit.row[5]
    assert len(fit.noise.data) == 296
    with pytest.raises(HstflowError, match="at least 100"):
        fit_model(values[:60], design, ModelOptions())


def test_a_poor_array_and_low_levels_get_less_weight():
    rng = np.random.default_rng(0)
    level = rng.uniform(3, 7, (4000, 1)) + rng.normal(0, 1, (4000, 4)).clip(-2, 2)
    noise = rng.normal(size=(4000, 16)) * 0.4 * np.exp(-0.25 * (level[:, TIME] - 5))
    noise[:, 5] *= 3
    values, design = level[:, TIME] + noise, Design(TIME)
    weighted, plain = (
        fit_noise(
            values, summarise(values, design), design, ModelOptions(weights=on, shared_noise=False)
        )
        for on in (True, False)
    )
    weights = weighted.array_weights
    assert weights[5] / np.delete(weights, 5).mean() == pytest.approx(1 / 3, rel=0.25)
    errors = [((n.data.means - level)[:, 1] ** 2).mean() for n in (weighted, plain)]
    assert errors[0] < 0.6 * errors[1]
    ratios = np.log(weighted.data.factors[:, 0] / weighted.data.factors[:, 3])
    assert np.polyfit(level[:, 0] - level[:, 3], ratios, 1)[0] == pytest.approx(-0.5, abs=0.08)


def test_weights_match_weighted_least_squares_in_r():
    rng, design = np.random.default_rng(0), Design(TIME, {"subject": np.tile(np.arange(4), 4)})
    values, variances = rng.normal(size=(1, 16)), rng.uniform(0.5, 3, 16)
    printed = rscript(
        "v <- lapply(strsplit(args, ','), as.numeric);"
        "f <- lm(v[[1]] ~ gl(4, 4) + gl(4, 1, 16), weights = 1 / v[[2]]); cat(coef(f)[2:4], deviance(f))",
        *(" " + ",".join(map(str, column)) for column in (values[0], variances)),
    )
    found = summarise(values, design, array_variances=variances)
    ours = [*(found.means[0, 1:] - found.means[0, 0]), found.sum_of_squares[0]]
    assert ours == pytest.approx(np.array(printed.split(), float), rel=1e-5)


def test_a_few_huge_changes_are_not_shrunk():
    rng = np.random.default_rng(0)
    variances = 0.05 * 4 / rng.chisquare(4, (3000, 1))
    values = simulate(paper_parameters(0.6), Design(TIME), 3000, variances, rng).values
    values[:15] = 8 + 5.0 * (TIME > 0) + rng.normal(0, 0.9, (15, 16))
    kept = []
    for wide in (True, False):
        fit = fit_model(values, Design(TIME), ModelOptions(wide_changes=wide))
        course = posterior(fit.noise.data, fit.estimate.parameters).course[:15]
        kept.append(np.ptp(course, axis=1).mean() / 5)
    assert kept[0] > max(0.93, kept[1])
