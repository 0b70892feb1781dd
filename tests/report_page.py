"""The report's controls, as a reader works them."""

import numpy as np
import pytest
from selenium.webdriver import Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from helpers import read_tsv


def genes_of(results, course="contrasts/b_vs_a"):
    table = read_tsv(results / course / "genes.tsv").fillna({"cluster": "", "symbol": ""})
    means = table.filter(regex="^mean_").assign(**{"zero": 0} if "vs" in course else {})
    return table.assign(size=means.max(axis=1) - means.min(axis=1))


class Page:
    def __init__(self, browser, downloads):
        self.browser, self.downloads = browser, downloads
        allowed = {"behavior": "allow", "downloadPath": str(downloads)}
        browser.execute_cdp_cmd("Browser.setDownloadBehavior", allowed)

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.browser.execute_script(script, selector)

    def press(self, selector):
        self.one(selector).send_keys(Keys.ENTER)

    def choose(self, **controls):
        for name, text in controls.items():
            if self.one(f"#{name}").tag_name == "select":
                Select(self.one(f"#{name}")).select_by_visible_text(text)
            else:
                self.one(f"#{name}").send_keys(text)

    def shown(self):
        """The ids on every page."""
        ids = self.texts("#table td:nth-child(2)")
        while self.one("#next").is_enabled():
            self.browser.execute_script("document.getElementById('next').click()")
            ids += self.texts("#table td:nth-child(2)")
        return ids

    def saved(self):
        self.press("#save")
        (path,) = WebDriverWait(self.browser, 20, 0.05).until(
            lambda _: list(self.downloads.glob("*.tsv"))
        )
        table = read_tsv(path)
        path.unlink()
        return table


def _random_filters(genes, timing, rng):
    """What to set the controls to, and the rows of genes.tsv that should then be left."""
    suffixes = [name.removeprefix("p_up_") for name in genes.filter(regex="^p_up_")]
    states = genes["pattern"].str.split("-", expand=True).set_axis(suffixes, axis=1)
    controls, sizes, kept = {}, genes["size"], np.ones(len(genes), dtype=bool)
    if rng.random() < 0.5:
        suffix = rng.choice(suffixes)
        controls["interval"] = suffix.replace("_to_", " to ")
        states, sizes = states[[suffix]], genes[f"change_{suffix}"].abs()
    if rng.random() < 0.5:
        controls["direction"] = rng.choice(["up", "down", "flat"])
        kept &= (states == controls["direction"]).any(axis=1)
    elif controls:
        kept &= states.isin(["up", "down"]).any(axis=1)
    if rng.random() < 0.6:  # just over a gene's own size, so that rounding it would keep it
        controls["size"] = f"{rng.choice(sizes[kept | (not kept.any())]) + 0.0005:.4f}"
        kept &= sizes >= float(controls["size"])
    if rng.random() < 0.3:
        controls["cluster"] = "Listed: in any cluster"
        kept &= genes["cluster"] != ""
    if rng.random() < 0.3:
        controls["sure"] = "q ≤ 0.01, own data"
        kept &= genes["qvalue_own"] <= 0.01
    if rng.random() < 0.2:
        controls["search"] = str(rng.integers(1, 4))
        kept &= (genes["id"] + genes["symbol"]).str.contains(controls["search"])
    if timing is not None and rng.random() < 0.4:
        controls["latest"] = f"{timing['half_time'].median() + 0.05:.1f}"
        kept &= genes["id"].isin(timing["id"][timing["half_time"] <= float(controls["latest"])])
    return controls, genes[kept]


def check_random_filters(page, results, course, rounds):
    """The saved table must be the same filter on genes.tsv, in the course that the page shows."""
    genes, rng, counts = genes_of(results, course), np.random.default_rng(0), []
    timing = None if "vs" in course else read_tsv(results / course / "timing.tsv")
    for _ in range(rounds):
        controls, expected = _random_filters(genes, timing, rng)
        page.press("#clear")
        page.choose(**controls)
        saved, expected = page.saved().set_index("id"), expected.set_index("id")
        assert sorted(saved.index) == sorted(expected.index), controls
        numbers = saved.filter(regex="^(change|difference|p_up)_").loc[expected.index]
        assert numbers.to_numpy() == pytest.approx(expected[numbers.columns].to_numpy(), abs=0.0101)
        counts.append(len(saved))
    assert len(set(counts)) > rounds / 2
