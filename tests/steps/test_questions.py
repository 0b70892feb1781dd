"""Signatures, half times and delays through the API, and what the report says of a delay."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import hstflow
from helpers import needs_data, simulated_frame
from hstflow.design.arms import plan_arms
from hstflow.report.questions import delay_sentences
from hstflow.steps.questions.delay import delay_tables
from hstflow.study.samples import grouping_of
from public_studies import t_cells_and_control, with_a_sample_of_genes, zebrafish

HOURS = np.arange(5) * 2
CYCLE = (
    "MKI67 TOP2A CDK1 CCNA2 CCNB1 CCNB2 BUB1 PLK1 AURKA AURKB CDC20 MCM2 MCM4 PCNA TYMS RRM2 CDC6 "
    "CENPF BIRC5 UBE2C"
).split()


@pytest.fixture(scope="module")
def late():
    """Simulated. Genes 0 to 39 rise about 3 h, and 40 to 79 fall about 5 h; in ko, 1 h later.

    Gene 80 climbs throughout, but not in ko.
    """
    rows = [(arm, hour) for arm in ("wt", "ko") for hour in HOURS for _ in range(3)]
    sheet = pd.DataFrame(rows, columns=["arm", "hour"])
    time = (sheet["hour"] - (sheet["arm"] == "ko")).to_numpy()
    values = np.random.default_rng(0).normal(8, 0.15, (400, len(sheet)))
    values[:40] += 3 * special.expit(1.5 * (time - 3))
    values[40:80] -= 3 * special.expit(1.5 * (time - 5))
    values[80] += 0.5 * time * (sheet["arm"] == "wt")
    sheet = sheet.assign(time=[f"{hour} h" for hour in sheet.pop("hour")])
    frame = pd.DataFrame(values, [f"Gene{i}" for i in range(400)])
    return hstflow.decode(hstflow.fit(frame, sheet, groups={"column": "arm"}))


def named(rows):
    return [f"GENE{row}" for row in rows]


def test_half_times_are_those_of_the_truth(late):
    table = hstflow.timing_table(late).set_index(["course", "id"])
    for course, lag in (("wt", 0), ("ko", 1)):
        own = table.loc[course].head(80)
        truth = np.repeat([3, 5], 40) + lag
        assert list(own["direction"]) == ["up"] * 40 + ["down"] * 40
        assert own["half_time"].to_numpy() == pytest.approx(truth, abs=0.5)
        assert ((own["half_time_after"] <= truth) & (truth <= own["half_time_before"])).all()
    assert len(table) == 161
    assert table["still_moving"]["wt", "Gene80"] and not table["still_moving"]["wt"][:40].any()


def test_the_delay_is_found_and_the_lost_gene_ranks_first(late):
    table = hstflow.delay_table(late, {"rising": named(range(40)), "few": named(range(3))})
    assert list(table["set"]) == ["all", "rising", "few"]
    assert table["delay"][:2].to_numpy() == pytest.approx(1, abs=0.25)
    assert table["delay_low"][0] > 0 and table["amplitude_low"][0] < 1 < table["amplitude_high"][0]
    assert np.isnan(table["delay"][2])
    assert hstflow.departure_table(late)["id"][0] == "Gene80"


def test_a_stored_delay_is_no_answer_for_other_signatures(late):
    stored = late.copy()
    tables = delay_tables(late, plan_arms(grouping_of(late), {})[-1])[0]
    stored.uns["arms"][stored.uns["arm_order"][-1]].update(tables)  # as the workflow does
    contrast, rising = hstflow.course(stored, "ko", "wt"), {"rising": named(range(40))}
    pd.testing.assert_frame_equal(hstflow.delay_table(contrast), tables["delay"])
    assert list(hstflow.delay_table(stored, rising)["set"]) == ["all", "rising"]
    with pytest.raises(hstflow.HstflowError, match="Give the whole result"):
        hstflow.delay_table(contrast, rising)


def test_a_list_a_file_and_a_gmt_give_one_answer_that_says_how_many_were_found(late, tmp_path):
    genes = [*named(range(40)), "absent"]
    (tmp_path / "genes.txt").write_text("\r\n".join(["Symbol", *genes]), encoding="utf-16")
    (tmp_path / "sets.gmt").write_text("\t".join(["mine", "", *genes]))
    table = hstflow.signature_table(late, {"mine": genes})
    for other in ({"mine": tmp_path / "genes.txt"}, tmp_path / "sets.gmt"):
        pd.testing.assert_frame_equal(hstflow.signature_table(late, other), table)
    assert set(table["genes"]) == {40}
    steps = table.set_index(["course", "interval"])
    truth = np.diff(3 * special.expit(1.5 * (HOURS - 3)))
    assert steps["change"]["wt"].to_numpy() == pytest.approx(truth, abs=0.06)
    assert list(steps["call"]["ko_vs_wt"])[1:3] == ["down", "up"]
    with pytest.warns(UserWarning, match="Of the 3 names in signature 'mine', 1 were found"):
        hstflow.signature_table(late, {"mine": ["Gene1", "x", "y"]})
    with pytest.raises(hstflow.HstflowError, match="none of their genes"):
        hstflow.signature_table(late, {"mine": ["x", "y"]})


def test_what_the_times_do_not_allow_is_left_out_with_the_reason(late):
    frame, times, _ = simulated_frame(200)
    stages = ["naive", "effector", "memory", "recall"]
    result = hstflow.decode(hstflow.fit(frame, [stages[t] for t in times], time_order=stages))
    with pytest.warns(UserWarning, match="No half times are given, since the times are not num"):
        assert hstflow.timing_table(result).empty
    short = hstflow.fit(late[late.obs["time"].isin(["0 h", "2 h", "4 h"])].copy())
    with pytest.warns(UserWarning, match="needs 4 times, and the groups share 3"):
        assert hstflow.delay_table(short).empty


@pytest.mark.parametrize(
    ("delay", "amplitude", "r_squared", "words"),
    [
        ((0.3, 0.7), (0.9, 1.1), 0.9, "is later, by 0.50 h (95% interval 0.30 to 0.70). It is not"),
        ((-0.7, -0.3), (0.9, 1.1), 0.9, "is earlier, by 0.50 h (95% interval 0.30 to 0.70)"),
        ((-0.2, 0.2), (0.5, 0.7), 0.9, "is weaker, with an amplitude of 0.60"),
        ((-3, 4), (0.9, 1.1), 0.9, "The data cannot tell whether it is later"),
        ((0.3, 0.7), (0.5, 0.7), 0.4, "Neither a delay nor a weakening describes"),
    ],
)
def test_the_verdict_follows_the_intervals(delay, amplitude, r_squared, words):
    row = {"genes": 100, "r_squared": r_squared}
    for name, (low, high) in (("delay", delay), ("amplitude", amplitude)):
        row |= {name: (low + high) / 2, f"{name}_low": low, f"{name}_high": high}
    assert words in " ".join(delay_sentences(row, "ko", "wt", "h", 1))


@needs_data
def test_in_the_t_cells_the_cell_cycle_rises_above_the_control_and_random_lists_do_not():
    fitted = hstflow.fit(with_a_sample_of_genes(t_cells_and_control(), CYCLE, 40))
    rng = np.random.default_rng(0)
    lists = {f"random {k}": list(rng.choice(fitted.var_names, 20, False)) for k in range(20)}
    table = hstflow.signature_table(fitted, lists | {"cycle": CYCLE})
    called = table[table["course"].str.contains("_vs_") & (table["call"] != "")]
    assert set(called["signature"]) == {"cycle"}
    assert {"12 to 24", "24 to 48"} <= set(called["interval"][called["call"] == "up"])


@needs_data
def test_the_zebrafish_mutant_is_half_an_hour_late_and_her3_is_more_than_late():
    study = zebrafish()
    tables = delay_tables(study, plan_arms(grouping_of(study), {})[-1])[0]
    overall, ranks = tables["delay"].iloc[0], tables["departures"].set_index("id")["rank"]
    assert 0 < overall["delay_low"] < 0.5 < overall["delay_high"] < 1
    assert ranks["her3"] <= len(ranks) / 100
