"""Seeded combinations of the report's filters: on one course, a long series and an interaction."""

import itertools

import numpy as np
import pandas as pd

from browser import needs_browser, opened
from helpers import snakemake
from report_page import Page, check_random_filters


@needs_browser
def test_one_course(arrays_run, tmp_path):
    results = arrays_run[0] / "results"
    with opened(results / "report.html", 1280) as browser:
        check_random_filters(Page(browser, tmp_path), results, "", rounds=12)


@needs_browser
def test_a_long_series_and_an_interaction(tmp_path):
    rng = np.random.default_rng(0)
    rows = itertools.product(["wt", "ko"], ["mock", "drug"], range(7), range(2))
    sheet = pd.DataFrame(rows, columns=["strain", "drug", "time", "sample"]).assign(
        sample=lambda sheet: [f"s{i}" for i in sheet.index]
    )
    steps = rng.normal(0, 1.5, (150, 4, 7)) * (rng.random((150, 4, 7)) < 0.06)
    values = steps.cumsum(axis=2).reshape(150, 28).repeat(2, axis=1) + rng.normal(8, 0.2, (150, 56))
    study = tmp_path / "study"
    study.mkdir()
    pd.DataFrame(values, [f"g{i}" for i in range(150)], sheet["sample"]).to_csv(study / "m.csv")
    sheet.to_csv(study / "s.csv", index=False)
    groups = {"column": ["strain", "drug"], "contrasts": [["ko_drug", "ko_mock"]]}
    figures = {"dpi": 50, "formats": ["png"], "clusters": 2}
    config = {"matrix": "m.csv", "samples": "s.csv", "groups": groups, "figures": figures}
    snakemake(study, config=config)
    with opened(study / "results/report.html", 1280) as browser:
        page = Page(browser, tmp_path)
        (interaction,) = [title for title in page.texts("#course option") if " by " in title]
        for title, course in (
            (interaction, "contrasts/ko_vs_wt_by_drug_vs_mock"),
            ("ko_drug", "groups/ko_drug"),
        ):
            page.choose(course=title)
            check_random_filters(page, study / "results", course, rounds=12)
