"""One simulated study under other times, scales and ids gives its own answer, or stops."""

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import simulated_frame
from hstflow.errors import HstflowError
from hstflow.study.gene_names import GeneNames
from labs import offered, read

CLEAN, TIME, _ = simulated_frame(150)
CLEAN += np.linspace(-2, 5, 150)[:, None]
TIMES = [
    ["0h", "05h", "1h", "6h"],
    ["ZT16", "ZT20", "ZT0", "ZT4"],
    ["ZT0", "ZT12", "ZT24", "ZT36"],
    ["CT 18 h", "CT 22 h", "CT 2 h", "CT 6 h"],
    ["9AM", "12PM", "3PM", "6PM"],
    ["10 pm", "2 am", "6 am", "10 am"],
    ["16:00", "20:00", "8:00", "12:00"],
    ["00h", "02h", "08h", "24h"],
    ["0_5h", "1h", "1_5h", "4h"],
    ["30 min", "2 h", "1 d", "1 wk"],
    ["E9.5", "E14.5", "P1", "P7"],
    ["d-7", "d0", "d3", "d14"],
    ["Nov 20", "Nov 27", "Dec 4", "Dec 11"],
    ["T1", "T2", "T9", "T10"],
]
SCALES = {
    "values": lambda x: x,
    "log2_values": lambda x: x,
    "log10_values": lambda x: x * np.log10(2),
    "table": lambda x: x * np.log10(2),
    "natural_log": lambda x: x * np.log(2),
    "ln_signal": lambda x: x * np.log(2),
    "intensities": lambda x: 2**x,
    "Ct": lambda x: 38 - x,
    "qpcr_dCt": lambda x: 12 - x,
    "scaled": lambda x: x.sub(x.mean(axis=1), axis=0).div(x.std(axis=1), axis=0),
    "merged": lambda x: x.mask(np.arange(12) % 2 + 0 * x > 0, 2**x),
}
IDS = ["G{0}", "ENSG{0:011}.3|G{0}", "G{0}_ENSG{0:011}", "g{0}", "G{0}|{0}9"]


def keeps_the_times_in_turn(order):
    """Any order of rows in which the times first appear as they were taken."""
    firsts = [3 * time for time in range(4)]
    return [*firsts, *(row for row in order if row not in firsts)]


@settings(max_examples=150)
@given(
    st.sampled_from(TIMES),
    st.sampled_from(list(SCALES)),
    st.sampled_from(IDS),
    st.permutations(range(12)).map(keeps_the_times_in_turn),
)
def test_it_gives_the_clean_answer_or_stops(tmp_path, times, scale, ids, order):
    matrix, samples = tmp_path / f"{scale}.tsv", tmp_path / "samples.tsv"
    values = SCALES[scale](CLEAN).set_axis([ids.format(i + 1) for i in range(150)])
    values.to_csv(matrix, sep="\t", index_label="id")
    sheet = pd.DataFrame({"sample": CLEAN.columns, "time": np.array(times)[TIME]})
    sheet.iloc[order].to_csv(samples, sep="\t", index=False)
    config = {"matrix": str(matrix), "samples": str(samples)}
    for _ in range(2):
        try:
            study = read(config)
            break
        except HstflowError as stop:
            if "time_order" not in str(stop):
                assert scale not in (
                    "values",
                    "log2_values",
                    "log10_values",
                    "natural_log",
                    "intensities",
                )
                return
            config |= yaml.safe_load(offered(str(stop))[0])
    assert list(study.obs["time"].cat.categories) == times
    assert study.to_df().loc[CLEAN.columns].to_numpy() == pytest.approx(CLEAN.T.to_numpy())
    assert GeneNames.of(study).find(["G7", "G70"]) == {"G7": [6], "G70": [69]}
