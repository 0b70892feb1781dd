"""Each input in data/name_cases gives what its EXPECT file asks for."""

from pathlib import Path

import pytest

from helpers import DATA, ROOT, needs_data, read_tsv
from hstflow.driver.plan import Plan
from hstflow.go.annotate import Sources, annotate
from hstflow.go.enrich import Enrichment
from hstflow.steps.markers import find_markers
from hstflow.study.results import with_annotation
from hstflow.study.samples import times_of
from labs import decoded, enter, init, keys_offered, offered, own_config, paste, read, refusal, said

pytestmark = needs_data


@pytest.fixture
def case(request, tmp_path, monkeypatch):
    """The case that the test is named after. Gives what init says, if it starts with that."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    return enter(name, tmp_path, monkeypatch, "name_cases")


def test_every_case_has_a_test():
    names = {f"test_{path.name.replace('-', '_')}" for path in DATA.glob("name_cases/*")}
    assert names and names <= set(globals())


def sheet():
    return Plan(own_config(), ROOT).sheet


def annotation(**changes):
    config = own_config() | changes
    return annotate(read(), Sources(config.get("annotation"), **config.get("go", {})))


def enriched():
    terms = Enrichment(decoded(read()), annotation()).by_cluster()
    return terms[terms["qvalue_study"] <= 0.05].set_index("name")


def init_again(source):
    for name in ("config.yaml", "samples.tsv"):
        Path(name).unlink()
    return init(source)


def assert_two_arms_at(times, told):
    paste(next(line for line in offered(told) if line.startswith("groups")))
    assert sheet().times == times and len(sheet().grouping.courses) == 2


def test_advice_for_every_column(case):
    assert len(case.splitlines()) < 12 and case.count("measurements") == 1
    assert keys_offered(case) == ["groups", "select", "subject_column"]
    assert "DOSE_LEVEL" in offered(case)[0]


def test_arm_and_time_in_one_label(case):
    assert "time_order" not in keys_offered(case)
    assert_two_arms_at(["3d", "7d", "11d"], case)
    own = Plan({"samples": "cel/Targets.txt", "time_column": "Target"}, ROOT).sheet
    assert own.times == ["3d", "7d", "11d"] and set(own.column("group in time")) == {"veh", "drug"}


def test_dchip_export(case):
    assert (read().n_obs, times_of(read())) == (9, ["0h", "6h", "24h"])


def test_entrez_gmt_takes_probe_numbers(case):
    assert set(enriched().index) == {"TRUE_RISERS"}


def test_gaf_locus_ids_in_synonyms(case):
    genes = annotation().obs
    assert (genes["mapping"] == "mapped").all() and genes["symbol"].iloc[0] == "ZAA1"
    assert enriched().loc["DNA replication", "pattern"] == "up-up"


def test_getgeo_list(case):
    assert times_of(read()) == ["0 h", "6 h", "24 h"]


def test_gmx_read_as_gmt(case):
    assert enriched().loc["RISERS", "pattern"] == "up-up"


def test_half_hour_without_point(case):
    paste(*offered(refusal(sheet)))
    assert sheet().times == ["0h", "05h", "1h", "6h"]


def test_long_sdrf_few_arrays(case):
    assert (len(sheet().rows), sheet().times) == (9, ["3", "7", "11"])
    init_again("cel/consortium.sdrf.txt")
    assert (len(sheet().rows), sheet().times) == (9, ["3", "7", "11"])


def test_markers_by_common_name(case):
    study = with_annotation(read(), annotation())
    found, messages = find_markers(study, own_config()["markers"])
    symbols = {name: study.var["symbol"].iloc[row] for name, row in found}
    right = "SOX2 POU5F1 NES PROM1 PECAM1 THY1 ENG SNAI2".split()
    right = dict(zip(own_config()["markers"], right, strict=True))
    # Older releases of org.Hs.eg.db lack the alias CD105, and nothing may be offered for it then.
    assert symbols.items() <= right.items() and right.keys() - symbols.keys() <= {"CD105"}
    assert not any("is it" in message.text for message in messages)


def test_merged_cells_in_a_sheet(case):
    assert_two_arms_at(sheet().times, case)
    assert len(sheet().times) == 3 and "has no time" not in case


def test_probe_to_locus_table(case):
    for name in ("elements.txt", "elements_renamed.txt"):
        counts = annotation(annotation=name).obs["mapping"].value_counts()
        assert dict(counts) == {"mapped": 270, "ambiguous": 15, "unmapped": 15}


def test_sheet_beside_a_matrix(case):
    assert "metadata_GSE900.tsv" in case and times_of(read()) == ["0h", "6h", "24h"]
    assert "metadata_GSE900.tsv" in init_again("download/GSE900.tsv")
    assert set(read_tsv("samples.tsv")["time"]) == {"0h", "6h", "24h"}


def test_symbol_column_called_gene(case):
    assert annotation().obs["symbol"]["900000_at"] == "ZQA0"
    assert "symbols in 'Gene'" in said(annotation())
