import numpy as np
import pandas as pd
import pytest

import hstflow
from helpers import DATA, needs_data, rscript, simulated_frame
from hstflow.bioconductor.annotation import look_up, read_go_db
from hstflow.errors import HstflowError
from hstflow.go.annotate import Sources, annotate
from hstflow.go.enrich import Enrichment
from hstflow.inputs.annotation.ontology import read_obo
from hstflow.inputs.annotation.sources import read_gaf, read_platform_table

OBO = """data-version: test
[Term]
id: GO:0000001
name: root
[Term]
id: GO:0000002
name: whole
is_a: GO:0000001 ! root
[Term]
id: GO:0000003
name: part
alt_id: GO:0000033
relationship: part_of GO:0000002 ! whole
relationship: regulates GO:0000004
[Term]
id: GO:0000004
name: regulated
is_a: GO:0000001
[Term]
id: GO:0000005
is_obsolete: true
"""


@pytest.fixture(scope="module")
def result():
    frame, times, _ = simulated_frame(600)
    decoded = hstflow.decode(hstflow.fit(frame.rename(index={"g599": "AFFX-1"}), times))
    decoded.var["cluster"] = np.where(
        (np.arange(600) < 40) | (np.arange(600) > 596), "up-up-up", ""
    )
    decoded.uns["clusters"] = pd.DataFrame({"pattern": ["up-up-up"]})
    return decoded


@pytest.fixture
def sources(tmp_path):
    """Ids 2k and 2k + 1 are one gene. Of 250 genes with a term, 15 have "part"."""
    terms = (
        ["GO:0000033"] * 12
        + ["GO:0000004"] * 200
        + ["GO:0000003"] * 3
        + ["GO:0000001"] * 35
        + ["GO:0000005"] * 49
    )
    rows = [f"g{i}\tS{i // 2}\t{i // 2}\t{terms[i // 2]}" for i in range(597)]
    rows += ["g597\tX /// Y\t900 /// 901\tGO:0000003", "AFFX-1\tZ\t902\tGO:0000003"]
    (tmp_path / "a.tsv").write_text("\n".join(["id\tsymbol\tentrez\tgo", *rows]))
    (tmp_path / "go.obo").write_text(OBO)
    return {"annotation": str(tmp_path / "a.tsv"), "ontology": str(tmp_path / "go.obo")}


def test_counts_follow_the_rules_and_pvalues_equal_phyper(result, sources):
    annotation = annotate(result, Sources(**sources))
    assert (
        "597 ids mapped to one gene, 1 ambiguous, 1 unmapped and 1 controls"
        in annotation.uns["notes"][0]
    )
    table = Enrichment(result, annotation).by_cluster()
    assert list(table["name"]) == ["whole", "part"]
    assert (
        table[["cluster_hits", "cluster_size", "term_size", "background_size"]].to_numpy().tolist()
        == [[12, 20, 15, 250]] * 2
    )
    assert list(table["similar_to"]) == ["", "GO:0000002"]
    printed = rscript(
        "p <- phyper(c(12, 12, 8, 20) - 1, c(15, 15, 200, 250), c(235, 235, 50, 0), 20, FALSE); cat(format(c(p[1], p.adjust(p, 'BH')[1]), digits = 14))"
    )
    assert list(table.loc[0, ["pvalue", "qvalue"]]) == pytest.approx(
        [float(x) for x in printed.split()], rel=1e-9, abs=0
    )


def test_gaf_and_gmt_match_symbols_and_not_rows_are_dropped(result, sources, tmp_path):
    rows = [f"DB\tDB:{i}\ts{i}\t{'NOT|' * (i > 17)}enables\tGO:0000003\tref" for i in range(12, 30)]
    (tmp_path / "a.gaf").write_text("!gaf-version: 2.2\n" + "\n".join(rows))
    (tmp_path / "a.gmt").write_text(
        "".join(
            f"{n}\tx\t" + "\t".join(f"S{i}" for i in r) + "\n"
            for n, r in (("mine", range(10)), ("all", range(100)))
        )
    )
    table = (
        Enrichment(
            result,
            annotate(
                result, Sources(**sources, gaf=str(tmp_path / "a.gaf"), gmt=str(tmp_path / "a.gmt"))
            ),
        )
        .by_cluster()
        .set_index("name")
    )
    assert list(table.loc["part", ["cluster_hits", "term_size"]]) == [18, 21]
    assert list(table.loc["mine", ["cluster_hits", "term_size", "background_size"]]) == [
        10,
        10,
        100,
    ]


def test_annotation_for_other_ids_is_an_error_and_none_at_all_is_not(result, tmp_path):
    (tmp_path / "a.csv").write_text("id,symbol\n" + "".join(f"{i}_at,S{i}\n" for i in range(500)))
    with pytest.raises(HstflowError, match="matches 0 of the study's 599 ids"):
        annotate(result, Sources(str(tmp_path / "a.csv")))
    nothing = annotate(result, Sources())
    assert Enrichment(result, nothing).by_cluster().empty
    assert "To add it, set annotation" in nothing.uns["warnings"][0]


def test_bioconductor_packages():
    found = look_up("org.Hs.eg.db", ["Tp53", "il7r", "nothing"])
    assert (found["Tp53"].genes, found["il7r"].symbols, len(found)) == ({"7157"}, {"IL7R"}, 2)
    printed = rscript(
        "db <- GO.db::GOBPPARENTS; up <- function(t) { p <- db[[t]]; p <- setdiff(p[grepl('^(is|part)', names(p))], 'all');"
        "unique(c(t, unlist(lapply(p, up)))) }; cat(up('GO:0006271'))"
    )
    assert read_go_db().lineage("GO:0006271") == set(printed.split())


@needs_data
@pytest.mark.parametrize(
    ("name", "probe", "symbol", "gene", "term"),
    [
        ("GPL81_2004.soft.gz", "100001_at", "Cd3g", "12502", "GO:0007166"),
        ("GPL97.annot.gz", "225278_at", "PRKAB2", "5565", "GO:0006633"),
    ],
)
def test_real_platform_tables(name, probe, symbol, gene, term):
    entry = read_platform_table(DATA / "annotation" / name)[probe]
    assert (entry.symbols, entry.genes) == ({symbol}, {gene})
    assert term in entry.terms


@needs_data
def test_real_netaffx_gaf_and_obo():
    netaffx = read_platform_table(DATA / "annotation/E_coli_2_annot_csv.zip")
    assert (netaffx["1762103_at"].symbols, netaffx["1762103_at"].genes) == ({"c1430"}, set())
    assert "GO:0015629" in read_gaf(DATA / "annotation/mgi-src.gaf.gz")["AUTS2"]
    ontology = read_obo(DATA / "annotation/gene_ontology.1_2.obo.gz")
    assert {"GO:0000003", "GO:0008150"} == ontology.lineage("GO:0050876")
    assert "GO:0005694" in read_obo(DATA / "annotation/goslim_generic.obo").lineage("GO:0000228")
