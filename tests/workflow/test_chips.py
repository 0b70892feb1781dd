"""Chips beyond the 3' human and mouse ones, with the user's own R."""

import json

import anndata
import pandas as pd
import pytest

import whole_transcript
from chip_packages import install_annotation, install_whole_transcript_packages
from helpers import DATA, environment, needs_data, read_tsv, simulated_frame, snakemake
from whole_transcript import FOLDER, distance_from_oligo


@pytest.fixture(scope="module")
def with_designs(tmp_path_factory):
    library = tmp_path_factory.mktemp("designs") / "library"
    install_whole_transcript_packages(library, FOLDER)
    return environment(R_LIBS=library)


@needs_data
def test_clariom_s_runs_from_its_headers_to_the_report(with_designs, tmp_path):
    config = whole_transcript.write_study(tmp_path)
    assert "bioconductor-pd.clariom.s.mouse" in snakemake(tmp_path, config=config, ok=False)
    snakemake(tmp_path, config=config, env=with_designs)
    assert distance_from_oligo(tmp_path) < 1e-5
    genes = read_tsv(tmp_path / "results/genes.tsv").set_index("id")
    assert genes["note"]["MG-1-pos-10338074_st"] == "not analysed: a control probe set"
    assert genes["note"]["AFFX-BkGr-GC03_st"] == "not analysed: a background probe set"
    assert list(genes["pattern"].notna()) == list(genes.index.str.match("TC|TSUnmapped"))
    assert genes["symbol"]["TC0100000014.mm.2"] == "IL7R"
    mapping = anndata.read_h5ad(tmp_path / "results/hst.h5ad").var["mapping"]
    assert mapping["MG-1-pos-10338074_st"] == "control"
    record = json.loads((tmp_path / "results/provenance.json").read_text())
    assert {"oligo", "pd.clariom.s.mouse"} <= set(record["software"]["rma"]["R"])
    assert "Carvalho and Irizarry 2010" in (tmp_path / "results/report.html").read_text()


@needs_data
def test_gene_st_is_summarised_to_genes(with_designs, tmp_path):
    config = whole_transcript.write_study(tmp_path, "MockGene-1_0-st-v1")
    snakemake(tmp_path, "expression", config=config, env=with_designs)
    clusters = pd.read_csv(FOLDER / "mock_gene_st/transcript.csv.gz", dtype=str, index_col=0)
    clusters.index = clusters.index.astype(str)
    assert distance_from_oligo(tmp_path, dict(clusters["clariom_id"])) < 1e-5
    filtered = anndata.read_h5ad(tmp_path / "results/expression.h5ad").var["filtered"]
    assert (filtered == "").equals(clusters["category"].str.startswith("main")[filtered.index])


@needs_data
def test_a_custom_cdf_goes_through_affy(tmp_path):
    cdf = {"cdf": str(FOLDER / "Clariom_S_Mouse/clariomsmousecdf.rda")}
    snakemake(tmp_path, "expression", config=whole_transcript.write_study(tmp_path) | cdf)
    assert distance_from_oligo(tmp_path) < 1e-5
    assert "oligo" not in (tmp_path / "results/work/software/rma.json").read_text()
    filtered = anndata.read_h5ad(tmp_path / "results/expression.h5ad").var["filtered"]
    assert list(filtered == "") == list(filtered.index.str.match("TC|TSUnmapped"))


def annotated(folder, config):
    snakemake(folder, "annotate", config=config, env=environment(R_LIBS=folder / "library"))
    return anndata.read_h5ad(folder / "results/work/annotation.h5ad")


def terms_of(annotation, name):
    return set(annotation.var["term"].iloc[annotation[name].X.indices])


@needs_data
def test_the_real_hgu133plus2_database_annotates_b_cells(tmp_path):
    install_annotation(
        tmp_path / "library",
        "hgu133plus2.db",
        "org.Hs.eg",
        DATA / "annotation/hgu133plus2.sqlite.xz",
    )
    study = {
        "matrix": str(DATA / "groups/bcr/expression.tsv.gz"),
        "samples": str(DATA / "groups/bcr/samples.tsv"),
        "groups": {"column": "group"},
    }
    found = annotated(tmp_path, study | {"annotation": "hgu133plus2.db"})
    assert found.obs["symbol"]["202431_s_at"] == "MYC"
    assert "cd25\tIL2RA\n" in found.uns["aliases"]
    assert (found.obs["mapping"] == "mapped").sum() > 41_000
    assert "GO:0006355" in terms_of(found, "202431_s_at")  # regulation of transcription


@pytest.mark.parametrize("species", ["Arabidopsis thaliana", "Saccharomyces cerevisiae"])
def test_plant_and_yeast_chips_give_symbols_and_terms(tmp_path, species):
    frame, times, _ = simulated_frame(120)
    frame.to_csv(tmp_path / "matrix.csv")
    pd.DataFrame({"sample": frame.columns, "time": times}).to_csv(
        tmp_path / "samples.csv", index=False
    )
    numbers = range(120)
    tables = {"go_bp": [(i, "GO:0006412", "IDA") for i in numbers]}
    if species.startswith("Arabidopsis"):
        chip, organism, schema, central = "ath1121501.db", "org.At.tair", "ARABIDOPSIS", "TAIR"
        tables["genes"] = [(i, f"AT1G{i:05}") for i in numbers]
        tables["entrez_genes"] = [(i, str(800 + i)) for i in numbers]
        tables["gene_info"] = [(i, "a protein", f"SYM{i}", "1") for i in numbers]
        probes = [(f"g{i}", 0, f"AT1G{i:05}") for i in numbers]
    else:
        chip, organism, schema, central = "yeast2.db", "org.Sc.sgd", "YEAST", "ORF"
        tables["sgd"] = [(i, f"YAL{i:03}W", f"SYM{i}", f"S{i:09}") for i in numbers]
        tables["genes"] = [(i, str(800 + i)) for i in numbers]
        tables["gene2systematic"] = [(f"SYM{i}", f"YAL{i:03}W") for i in numbers]
        probes = [(f"g{i}", f"YAL{i:03}W", f"SYM{i}", f"S{i:09}", 0) for i in numbers]
    library, about = tmp_path / "library", (species, central)
    install_annotation(
        library, f"{organism}.db", organism, schema=f"{schema}_DB", about=about, **tables
    )
    install_annotation(
        library, chip, organism, schema=f"{schema}CHIP_DB", about=about, probes=probes
    )
    found = annotated(
        tmp_path, {"matrix": "matrix.csv", "samples": "samples.csv", "annotation": chip}
    )
    assert list(found.obs["symbol"]) == [f"SYM{i}" for i in numbers]
    assert "GO:0006412" in terms_of(found, "g7")
