"""Labels with letters that the usual font lacks."""

import warnings

import pytest

import hstflow
from helpers import simulated_frame

IN_ANOTHER_FONT = "\u210a"  # STIX, which comes with matplotlib, has it
IN_NO_FONT = "\U00050000"  # not assigned


@pytest.fixture(scope="module")
def result():
    return hstflow.decode(hstflow.fit(*simulated_frame(200)[:2]))


def test_a_letter_is_taken_from_any_font_that_has_it(result, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # which matplotlib gives for each box
        for plot in (hstflow.plot_clusters, hstflow.plot_heatmap, hstflow.plot_transitions):
            figure = plot(result, time_labels={0: IN_ANOTHER_FONT})
            figure.savefig(tmp_path / "figure.png")
        figure.savefig(tmp_path / "figure.pdf")


def test_a_box_is_warned_of(result):
    with pytest.warns(UserWarning, match=f"Glyph {ord(IN_NO_FONT)}"):
        hstflow.plot_clusters(result, time_labels={0: IN_NO_FONT})
