"""The report of a simulated study with groups, in a real browser, against the tables beside it."""

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from browser import needs_browser, opened
from helpers import HOSTILE, read_tsv, simulated_groups, snakemake
from report_page import Page, check_random_filters, genes_of

TWINS = {"both": (10, 11), "half": (12, 13), "torn": (14, 15)}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The first 60 probe sets climb in b, and have a term. Three genes have two probe sets."""
    folder = tmp_path_factory.mktemp("report")
    frame, sheet, _ = simulated_groups("independent", 400)
    climb = ((sheet["arm"] == "b") * sheet["time"]).to_numpy()
    frame.iloc[:60] = 8 + np.random.default_rng(0).normal(0, 0.2, (60, 32)) + climb
    frame.iloc[:5] += climb
    frame.iloc[13] += 6 - climb
    frame.iloc[15] -= 2 * climb
    frame.iloc[200:] += np.outer(np.resize([1, -1], 200), np.resize([0.25, -0.25], 32))  # by sex
    frame.index = [f"p{i}_at" for i in range(400)]
    symbols = [*HOSTILE, *(f"Sym{i}" for i in range(5, 398)), "Sym5 /// Sym6", ""]
    for name, rows in TWINS.items():
        symbols[rows[0]] = symbols[rows[1]] = name
    terms = np.where(np.arange(400) < 70, "GO:0006260", "GO:0006412")
    annotation = pd.DataFrame({"id": frame.index, "symbol": symbols, "go": terms})
    annotation[:-1].to_csv(folder / "annotation.tsv", sep="\t", index=False)
    frame.to_csv(folder / "matrix.csv")
    sheet.assign(sex=["F", "M"] * 16).to_csv(folder / "samples.csv", index=False)
    config = {"matrix": "matrix.csv", "samples": "samples.csv", "annotation": "annotation.tsv"}
    config |= {
        "groups": {"column": "arm", "reference": "a"},
        "figures": {"dpi": 60, "formats": ["png"]},
    }
    config["signatures"] = {"climbers": [f"sym{i}" for i in range(20, 40)]}
    snakemake(folder, config=config | {"markers": ["nothing"]})
    return folder / "results"


def test_a_gene_is_its_brightest_probe_set_whatever_the_result(results):
    genes = genes_of(results).set_index("id")
    table = read_tsv(results / "contrasts/b_vs_a/by_gene.tsv").fillna({"cluster": ""})
    assert len(table) == table["symbol"].nunique() == 395
    shared = list(genes.columns.intersection(table.columns).drop("note"))
    pd.testing.assert_frame_equal(table.set_index("id")[shared], genes.loc[table["id"], shared])
    twins = table.set_index("symbol").loc[list(TWINS)]
    assert list(twins["agreement"]) == ["agree", "mixed", "opposite"]
    assert list(twins["probe_sets_listed"]) == [2, 1, 2]
    assert list(twins.loc["half", ["id", "cluster", "other_ids"]]) == ["p13_at", "", "p12_at"]
    assert list(read_tsv(results / "groups/a/by_gene.tsv")["id"]) == list(table["id"])
    summary = (results / "summary.txt").read_text()
    assert f"{(genes['cluster'] != '').sum()} of 400 probe sets differ" in summary
    assert f"{(table['cluster'] != '').sum()} of 395 genes are listed; in 1, the" in summary


@pytest.fixture(scope="module", params=[1280, 375])
def browser(results, request):
    with opened(results / "report.html", request.param) as found:
        yield found


@pytest.fixture
def page(browser, tmp_path):
    page = Page(browser, tmp_path)
    page.choose(course="b vs a")
    page.press("#clear")
    return page


@needs_browser
def test_the_opening_has_a_picture_genes_terms_and_only_the_grave_warning(page):
    assert page.texts(".responses strong")[0] == "Gains on a throughout"
    assert set(page.texts(".overview dd:first-of-type button")[:5]) == set(HOSTILE)
    assert page.one(".overview [data-term]").text
    assert "differ in 'sex'" in page.one(".warnings").text
    assert "nothing" not in page.one(".warnings").text
    assert "on annotation" in page.one(".warnings summary").text


def steps(table, t):
    return table["pattern"].str.split("-").str[t]


FILTERS = {
    "text": ({"search": "sYm2"}, lambda t: t["symbol"].str.contains("Sym2")),
    "cluster": ({"cluster": "up-up-up"}, lambda t: t["cluster"] == "up-up-up"),
    "listed": ({"cluster": "Listed: in any cluster"}, lambda t: t["cluster"] != ""),
    "direction": ({"direction": "down"}, lambda t: t["pattern"].str.contains("down")),
    "step": ({"direction": "down", "interval": "1 to 2"}, lambda t: steps(t, 1) == "down"),
    "interval": ({"interval": "2 to 3"}, lambda t: steps(t, 2) != "flat"),
    "size": ({"size": "1.25"}, lambda t: t["size"] >= 1.25),
    "q": ({"sure": "q ≤ 0.01, gap moves"}, lambda t: t["qvalue"] <= 0.01),
    "any q": ({"sure": "q ≤ 0.05, any difference"}, lambda t: t["qvalue_any"] <= 0.05),
    "pattern": ({"sure": "Whole pattern 90% sure"}, lambda t: t["pattern_probability"] >= 0.9),
    "course": ({"course": "a", "size": "1"}, lambda t: t["size"] >= 1),
    "list": (
        {"list": f"SYM5, both p399_at\n{HOSTILE[2]}\nabsent"},
        lambda t: t.index.isin([2, 5, 10, 11, 398, 399]),
    ),
}


@needs_browser
@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_picks_what_it_would_pick_from_genes_tsv(page, results, name):
    controls, wanted = FILTERS[name]
    genes = genes_of(results, "groups/a") if name == "course" else genes_of(results)
    page.choose(**controls)
    assert 0 < wanted(genes).sum() < 400
    assert sorted(page.shown()) == sorted(genes["id"][wanted(genes)])
    assert page.one("#unknown").text.startswith("No match for absent.") == (name == "list")


@needs_browser
def test_random_filters_on_a_contrast_with_terms(page, results):
    check_random_filters(page, results, "contrasts/b_vs_a", rounds=8)


@needs_browser
def test_sorting_by_keyboard(page, results):
    genes = genes_of(results).set_index("id")
    page.press("#table th:last-child button")
    for place, column, sign in ((4, "size", -1), (4, "size", 1), (10, "change_0_to_1", -1)):
        page.press(f"#table th:nth-child({place}) button")
        assert np.diff(sign * genes.loc[page.shown(), column]).min() > -0.01
    page.press("#table th:nth-child(5) button")
    qvalues = genes.loc[page.shown(), "qvalue"].clip(1e-99).to_numpy()
    assert (qvalues[1:] >= 0.9 * qvalues[:-1]).all()
    page.press("#table th:first-child button")
    numbered = [row for row in page.shown() if 20 <= int(row[1:-3]) < 398]
    assert numbered == list(genes.index[20:398])


@needs_browser
def test_from_a_cluster_or_a_term_to_its_genes_and_their_plots(page, results):
    genes = genes_of(results)
    page.choose(course="a", search="absent")
    page.press(".responses button")
    members = genes[genes["cluster"] == "up-up-up"]
    assert sorted(page.shown()) == sorted(members["id"])
    page.press("#table tbody tr:last-child button")
    last = page.texts("#table td:nth-child(2)")[-1]
    assert last in page.one("#gene h3").text
    assert len(page.texts("#gene circle")) == 32 and page.texts("#gene .legend span") == ["a", "b"]


@needs_browser
def test_a_term_lists_its_genes_in_a_cluster_or_in_an_interval(page, results):
    genes = genes_of(results)
    in_term = genes[(genes.index < 70) & (genes["cluster"] != "")]
    for details in page.browser.find_elements(By.CSS_SELECTOR, "details.arm"):
        page.browser.execute_script("arguments[0].open = true", details)
    page.press("#contrasts [data-term][data-cluster='up-up-up']")
    assert sorted(page.shown()) == sorted(in_term["id"][in_term["cluster"] == "up-up-up"])
    page.press("#contrasts .timeline [data-move='1 to 2'][data-way='up']")
    rise = in_term.query("p_up_1_to_2 >= 0.85 and change_1_to_2 >= 0.585")
    assert len(rise) > 50 and sorted(page.shown()) == sorted(rise["id"])


@needs_browser
def test_probe_sets_that_disagree_are_shown_beside_their_gene(page, results):
    page.choose(search="torn")
    assert page.texts("#table td:last-child") == ["opposite"] * 2
    assert "some go opposite ways" in page.one(".siblings").text
    page.press("#clear")
    page.one("#one").send_keys(Keys.SPACE)
    assert sorted(page.shown()) == sorted(read_tsv(results / "groups/a/by_gene.tsv")["id"])


@needs_browser
def test_the_saved_table_is_that_selection_of_genes_tsv_and_text_stays_text(page, results):
    page.choose(size="2")
    saved, whole = page.saved(), read_tsv(results / "contrasts/b_vs_a/genes.tsv")
    assert list(saved["id"]) == page.shown()
    expected = whole[genes_of(results)["size"] >= 2].set_index("id")
    saved = saved.set_index("id").loc[expected.index]
    departures = read_tsv(results / "contrasts/b_vs_a/departures.tsv").set_index("id")
    expected = expected.join(departures["departure"])
    assert len(saved) == len(page.saved()) and saved.shape[1] > 25
    pd.testing.assert_frame_equal(saved, expected[saved.columns], atol=0.0101, check_dtype=False)
    assert list(saved["qvalue"]) == pytest.approx(list(expected["qvalue"]), rel=0.1, abs=1e-98)
    assert list(saved["symbol"][:5]) == ["'=1+1", *HOSTILE[1:]]
    page.choose(search="<script")
    assert page.texts("#table td:first-child") == [HOSTILE[1]]
    assert page.one("#gene h3").text == f"{HOSTILE[1]} (p1_at)"


@needs_browser
def test_a_search_that_finds_nothing_says_why(page):
    page.choose(search="Zfp1")
    assert "not in this study, or is one of the 1 probe set without" in page.one("#matches").text
    page.press("#clear")
    page.choose(size="99", search="Sym20")
    assert (
        "Sym20 is in this study (11 probe sets), but is filtered out" in page.one("#matches").text
    )


@needs_browser
def test_the_gene_outlasts_a_change_of_course_and_the_filters_a_reload(page):
    page.choose(size="1")
    page.press("#table tbody tr:last-child button")
    gene = page.one("#gene h3").text
    assert "log2 gap (95%)" in page.one("#gene").text
    page.choose(course="b")
    rows = page.shown()
    assert page.one("#gene h3").text == gene
    page.browser.refresh()
    WebDriverWait(page.browser, 30).until(lambda _: page.one("#search").is_enabled())
    assert (page.one("#gene h3").text, page.one("#size").get_attribute("value")) == (gene, "1")
    assert page.texts("#table td:nth-child(2)")[-1] == rows[-1]


@needs_browser
def test_a_signature_lists_its_genes_and_the_delay_ranks_them(page, results):
    page.press("[data-signatures] [data-term]")
    assert sorted(page.shown()) == [f"p{i}_at" for i in range(20, 40)]
    page.press("#delay [data-sort]")
    assert page.shown() == list(read_tsv(results / "contrasts/b_vs_a/departures.tsv")["id"])


@needs_browser
def test_the_methods_are_copied_by_keyboard_and_name_the_design_and_annotation(page):
    page.press("#copy")
    copied = page.browser.execute_script("return getSelection().toString()")
    for words in ("a as the reference", "annotation.tsv (SHA-256", "is_a and part_of", "Ashburner"):
        assert words in copied
