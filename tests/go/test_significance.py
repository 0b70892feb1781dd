"""Against exact integer arithmetic, and scipy."""

from fractions import Fraction
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hstflow.go.significance import hypergeometric_tail
from hstflow.model.lists import benjamini_hochberg


def exact_tail(hits, size, drawn, background):
    counts = range(hits, min(size, drawn) + 1)
    ways = sum(comb(size, k) * comb(background - size, drawn - k) for k in counts)
    return float(Fraction(ways, comb(background, drawn)))


@given(background=st.integers(1, 400), data=st.data())
def test_tails_are_exact_even_where_some_hits_are_certain(background, data):
    drawn = data.draw(st.integers(1, background))
    sizes = data.draw(st.lists(st.integers(1, background), min_size=1, max_size=5))
    hits = [data.draw(st.integers(max(s + drawn - background, 0), min(s, drawn))) for s in sizes]
    expected = [exact_tail(h, s, drawn, background) for h, s in zip(hits, sizes, strict=True)]
    found = hypergeometric_tail(np.array(hits), np.array(sizes), drawn, background)
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


def test_far_tails_of_a_whole_genome_keep_their_digits():
    hits, sizes = [5, 3, 160, 300, 70], [5, 400, 500, 500, 499]
    expected = [exact_tail(h, s, 2500, 20_000) for h, s in zip(hits, sizes, strict=True)]
    found = hypergeometric_tail(np.array(hits), np.array(sizes), 2500, 20_000)
    assert found == pytest.approx(expected, rel=1e-11, abs=0)


@given(st.lists(st.floats(0, 1) | st.sampled_from([0.01, 1.0]), min_size=1, max_size=30))
def test_qvalues_equal_scipys(pvalues):
    expected = stats.false_discovery_control(pvalues)
    assert benjamini_hochberg(np.array(pvalues)) == pytest.approx(expected)
