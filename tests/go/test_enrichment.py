import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import hstflow
from helpers import DATA, needs_data, rscript, simulated_frame, simulated_groups
from hstflow.bioconductor.annotation import look_up, read_go_db
from hstflow.errors import HstflowError
from hstflow.go import gene_sets
from hstflow.go.annotate import Sources, annotate
from hstflow.go.enrich import Enrichment
from hstflow.inputs.annotation.gene_sets import read_gaf
from hstflow.inputs.annotation.ontology import read_obo
from hstflow.inputs.annotation.sources import read_platform_table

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
    table = Enrichment(result, annotation, match_intensity=False).by_cluster()
    assert list(table["name"]) == ["whole", "part"]
    assert (
        table[["cluster_hits", "cluster_size", "term_size", "background_size"]].to_numpy().tolist()
        == [[12, 20, 15, 250]] * 2
    )
    assert list(table["expected_hits"]) == pytest.approx([20 * 15 / 250] * 2)
    assert list(table["similar_to"]) == ["", "GO:0000002"]
    printed = rscript(
        "p <- phyper(c(12, 12, 8, 20) - 1, c(15, 15, 200, 250), c(235, 235, 50, 0), 20, FALSE); cat(format(c(p[1], p.adjust(p, 'BH')[1]), digits = 14))"
    )
    assert list(table.loc[0, ["pvalue", "qvalue"]]) == pytest.approx(
        [float(x) for x in printed.split()], rel=1e-9, abs=0
    )


def as_annotation(result, members):
    genes = pd.DataFrame(
        {"gene": result.var_names, "symbol": "", "mapping": "mapped"}, result.var_names
    )
    names = [f"t{i}" for i in range(members.shape[1])]
    terms = pd.DataFrame({"term": names, "name": names, "branch": "BP"}, names)
    return anndata.AnnData(sparse.csr_matrix(members), genes, terms)


def test_terms_of_bright_genes_do_not_pass_because_bright_genes_are_listed():
    genes, passed = 4000, {True: 0, False: 0}
    for seed in range(20):
        rng, level = np.random.default_rng(seed), np.linspace(0, 1, genes)
        # Cluster 0 is of dim genes, so one trend for all clusters would not do.
        is_listed = rng.random(genes) < 0.05 + 0.5 * level**3
        clusters = np.where(
            is_listed, rng.integers(1, 8, genes), np.where(rng.random(genes) > 0.7 + level, 0, -1)
        )
        var = pd.DataFrame(
            {"status": "analysed", "intensity": level, "cluster": clusters.astype(str)}
        )
        result = anndata.AnnData(
            var=var.rename(index=str), uns={"clusters": pd.DataFrame({"pattern": list("01234567")})}
        )
        members = rng.random((genes, 150)) < 0.1 * np.exp(
            -8 * np.abs(level[:, None] - rng.random(150))
        )
        for matched in passed:
            table = Enrichment(
                result, as_annotation(result, members), match_intensity=matched
            ).by_cluster()
            passed[matched] += (table["qvalue_study"] <= 0.05).any()
    assert passed[True] <= 2
    assert passed[False] == 20


def test_a_response_that_patterns_split_is_found_by_interval_and_q_covers_the_table():
    frame, times, _ = simulated_frame(1500, size=3.0)
    result = hstflow.decode(hstflow.fit(frame, times))
    rises = (result.varm["p_up"][:, 0] >= 0.85) & (result.varm["change"][:, 0] >= np.log2(1.5))
    rises &= (result.var["cluster"] != "").to_numpy()
    members = np.random.default_rng(0).random((1500, 30)) < 0.1
    members[:, 0] = True  # too large to test, but it puts every gene in the background
    members[:, 1] = rises & (np.arange(1500) % 2 == 0)
    tests = Enrichment(result, as_annotation(result, members), match_intensity=False)
    table = tests.by_interval()
    best = table.loc[table["pvalue"].idxmin()]
    assert list(best[["interval", "direction", "term", "cluster_size"]]) == [
        "0 to 1",
        "up",
        "t1",
        rises.sum(),
    ]
    assert best["pvalue"] < tests.by_cluster()["pvalue"].min()

    every = [
        stats.hypergeom.sf(
            members[rows, 1:].sum(axis=0) - 1, 1500, members[:, 1:].sum(axis=0), rows.sum()
        )
        for _, rows in gene_sets.intervals(result)
        if rows.any()
    ]
    adjusted = np.sort(stats.false_discovery_control(np.concatenate(every)))
    assert np.sort(table["qvalue_study"]) == pytest.approx(adjusted[: len(table)], rel=1e-8)


def test_a_contrast_with_no_time_zero_also_tests_the_genes_above_and_below():
    frame, sheet, truth = simulated_groups("independent", 400)
    result = hstflow.course(
        hstflow.decode(hstflow.fit(frame, sheet, groups={"column": "arm"})), "b_vs_a"
    )
    members = np.column_stack(
        [np.ones(400, bool), (truth > 1).all(axis=1), (truth < -1).all(axis=1)]
    )
    table = Enrichment(result, as_annotation(result, members), max_genes=100).by_interval()
    found = table[table["qvalue_study"] < 1e-4].groupby("term")[["direction", "interval"]].agg(set)
    every_time = {f"at {time}" for time in range(4)}
    assert found.to_numpy().tolist() == [[{"above"}, every_time], [{"below"}, every_time]]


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
        299,
    ]


def test_one_short_list_is_held_against_every_gene_that_it_could_have_named(result, tmp_path):
    (tmp_path / "a.gmt").write_text("mine\tx\t" + "\t".join(f"g{i}" for i in range(20, 50)))
    annotation = annotate(result, Sources(gmt=str(tmp_path / "a.gmt")))
    (row,) = Enrichment(result, annotation, match_intensity=False).by_cluster().to_dict("records")
    assert (row["cluster_hits"], row["background_size"]) == (20, 599)
    assert row["pvalue"] == pytest.approx(stats.hypergeom.sf(19, 599, 30, 42), rel=1e-9, abs=0)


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
    entry = read_platform_table(DATA / "annotation" / name).entries[probe]
    assert (entry.symbols, entry.genes) == ({symbol}, {gene})
    assert term in entry.terms


@needs_data
def test_real_netaffx_gaf_and_obo():
    netaffx = read_platform_table(DATA / "annotation/E_coli_2_annot_csv.zip").entries
    assert (netaffx["1762103_at"].symbols, netaffx["1762103_at"].genes) == ({"c1430"}, set())
    assert "GO:0015629" in read_gaf(DATA / "annotation/mgi-src.gaf.gz")["Auts2"].terms
    ontology = read_obo(DATA / "annotation/gene_ontology.1_2.obo.gz")
    assert {"GO:0000003", "GO:0008150"} == ontology.lineage("GO:0050876")
    assert "GO:0005694" in read_obo(DATA / "annotation/goslim_generic.obo").lineage("GO:0000228")
