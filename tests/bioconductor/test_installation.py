import pytest

from hstflow.bioconductor.installation import Installation


@pytest.mark.parametrize(
    ("version", "wanted"),
    [((4, 2, 2), "<3.6"), ((4, 4, 3), "<3.6"), ((4, 5, 0), ">=3.6.7"), ((4, 6, 1), ">=3.6.7")],
)
def test_the_rpy2_to_build_follows_r(version, wanted):
    assert wanted in Installation("", version, False).rpy2_requirement
