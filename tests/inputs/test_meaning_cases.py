"""Each input in data/meaning_cases stops the run, or gives the right answer."""

from pathlib import Path

import numpy as np
import pytest

import hstflow
from helpers import DATA, needs_data, run_hstflow, snakemake
from hstflow.go.annotate import Sources, annotate
from hstflow.go.enrich import Enrichment
from hstflow.study.samples import times_of
from labs import decoded, enter, keys_offered, offered, own_config, paste, read, refusal

pytestmark = needs_data


@pytest.fixture
def case(request, tmp_path, monkeypatch):
    """The case that the test is named after. Gives what init says, if it starts with that."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    return enter(name, tmp_path, monkeypatch, "meaning_cases")


def test_every_case_has_a_test():
    names = {f"test_{path.name.replace('-', '_')}" for path in DATA.glob("meaning_cases/*")}
    assert names and names <= set(globals())


def listed(result):
    return result.var_names[result.var["cluster"] != ""]


def assert_each_line_runs(message):
    config = Path("config.yaml").read_text()
    for line in offered(message):
        paste(line)
        assert read().n_obs > 2
        Path("config.yaml").write_text(config)


def test_am_pm_order_offered(case):
    paste(*offered(refusal(read)))
    assert times_of(read()) == ["12PM", "6PM", "12AM", "6AM"]
    assert list(read().uns["warnings"]) == []


def test_arm_joined_to_animal(case):
    assert "groups" in keys_offered(case) and "groups" in keys_offered(refusal(read))
    assert_each_line_runs(refusal(read))
    paste(offered(case)[0])
    found = listed(hstflow.course(decoded(read(), own_config()["groups"]), "KD_vs_CC"))
    assert found.str.startswith("kdonly").sum() == 40 and len(found) <= 43


def test_ct_values(case):
    assert "cycle thresholds" in refusal(read)
    Path("raw_Ct_values.tsv").rename("values.tsv")
    assert "cycle thresholds" in refusal(read, matrix="values.tsv")


def test_log_and_linear_columns(case):
    for scale in ("auto", "counts", "linear"):
        message = refusal(read, scale=scale)
        assert "different scales" in message and message.count("'s") == 12


def test_mitochondrial_symbols(case):
    annotation = annotate(read(), Sources("org.Hs.eg.db"))
    assert (annotation.obs["entrez"] != "").all()
    terms = Enrichment(decoded(read()), annotation).by_cluster()
    assert terms.set_index("name").loc["oxidative phosphorylation", "qvalue"] < 1e-9


def test_series_says_log10(case):
    result = decoded(read())
    means = result[:, result.var_names.str.startswith("rises")].varm["mean"]
    assert np.median(means[:, -1] - means[:, 0]) == pytest.approx(3, abs=0.2)


def test_subjects_renumbered_in_arms(case):
    paste(offered(case)[0], *(line for line in offered(case) if line.startswith("subject")))
    result = decoded(read(), own_config()["groups"])
    found = listed(hstflow.course(result, result.uns["arm_order"][-1].partition(".")[2]))
    assert found.str.startswith("drug").sum() >= 28 and found.str.startswith("flat").sum() <= 3


def test_target_hides_warnings(case, tmp_path):
    output = snakemake(tmp_path, "results/genes.tsv", config=own_config())
    assert output.count("differ in 'series'") == 1
    assert "differ in 'series'" in Path("results/logs/expression.log").read_text()
    assert "differ in 'series'" in run_hstflow(tmp_path, own_config(), "results/genes.tsv")


def test_time_0_copied_into_each_arm(case):
    message = refusal(read)
    assert keys_offered(message) == ["exclude", "groups.shared"]
    paste(*offered(message))
    assert (read().n_obs, read().uns["groups"]["shared"]) in [(21, "light"), (21, "dark")]


def test_two_series_split_by_time(case):
    message = refusal(read)
    assert message.count("6h to 24h") == 2
    assert offered(message)[-1] == 'ignore_columns: ["series", "platform"]'
    assert_each_line_runs(message)


def test_z_scores(case):
    assert "z-scores" in refusal(read, scale="log2", exclude=["s01"])


def test_zt_past_dawn(case):
    paste(*offered(refusal(read)))
    genes = decoded(read()).var
    assert (genes["main_change"][genes.index.str.startswith("dawn")] == "ZT23 to ZT1").all()
