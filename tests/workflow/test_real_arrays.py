import io

import anndata
import numpy as np
import pandas as pd
import pytest
import yaml

from geo_server import serving
from helpers import DATA, jobs_in, needs_data, read_tsv, rscript, snakemake

pytestmark = needs_data


def test_mouse_embryos(tmp_path):
    folder = DATA / "GSE28389"
    files = {
        "samples": "samples_4x3.tsv",
        "cdf": "mouse4302mmentrezgcdf.rda",
        "annotation": "annotation.tsv.gz",
    }
    snakemake(tmp_path, "enrich", config={key: str(folder / name) for key, name in files.items()})
    printed = rscript(
        "s <- read.delim('samples_4x3.tsv'); name <- load('mouse4302mmentrezgcdf.rda')[1];"
        "x <- Biobase::exprs(affy::just.rma(filenames = s$file, cdfname = name)); colnames(x) <- s$sample; write.csv(x)",
        cwd=folder,
    )
    plain, ours = (
        pd.read_csv(io.StringIO(printed), index_col=0),
        anndata.read_h5ad(tmp_path / "results/expression.h5ad").to_df().T,
    )
    assert ours.shape == plain.shape == (18139, 12)
    assert np.abs(ours - plain).to_numpy().max() < 1e-5
    terms = (
        read_tsv(tmp_path / "results/go.tsv")
        .query("qvalue < 0.001")
        .groupby("pattern")["name"]
        .agg(" ".join)
    )
    assert "extracellular matrix" in terms["up-up-up"]
    assert "heart morphogenesis" in terms["up-down-down"]
    assert "ribosom" in terms["down-down-down"]


def test_endometrium_without_a_time_zero(tmp_path):
    folder = DATA / "GSE146777"
    files = {
        "samples": "samples.tsv",
        "cdf": "clariomshumancdf.rda",
        "annotation": "annotation.tsv.gz",
    }
    config = {key: str(folder / name) for key, name in files.items()}
    config |= {"groups": {"column": "group"}, "figures": {"dpi": 50}}
    wanted = "results/contrasts/progesterone_vs_control/genes.tsv"
    snakemake(tmp_path, wanted, "qc", config=config)
    genes = read_tsv(tmp_path / wanted)
    clusters = genes.set_index("symbol")["cluster"]
    assert clusters[["PRL", "IGFBP1", "FOXO1"]].str.startswith("above").all()
    assert "up" in clusters["MAOA"]
    assert genes.query("qvalue_any <= 0.01")["cluster"].notna().mean() >= 0.9
    arrays = read_tsv(tmp_path / "results/qc/arrays.tsv").set_index("sample")
    assert set(arrays["scan_date"]) == {"2020-01-30", "2020-02-04"}
    assert arrays["outlier"]["GSM4406839"]
    chips = read_tsv(tmp_path / "results/qc/chips.tsv").set_index("sample")
    assert list(chips.index[chips["blemish_flagged"]]) == ["GSM4406835"]
    assert chips["degradation_slope"].isna().all()
    assert list(anndata.read_h5ad(tmp_path / "results/expression.h5ad").uns["warnings"]) == []

    notes = anndata.read_h5ad(tmp_path / "results/expression.h5ad").uns["notes"]
    (offered,) = [note.splitlines()[-1] for note in notes if "scan" in note]
    again = snakemake(tmp_path, "expression", config=config | yaml.safe_load(offered))
    assert "'scan_date' (2 levels) allowed for" in again
    assert jobs_in(again) == {"expression"}


def test_bovine_embryos_from_a_geo_mirror(tmp_path):
    folder, matrix = DATA / "GSE18290_bovine", "GSE18290-GPL2112_series_matrix.txt.gz"
    files = {
        f"/samples/GSM456nnn/{p.name[:9]}/suppl/{p.name}": p.read_bytes()
        for p in (folder / "cel").iterdir()
    }
    files[f"/series/GSE18nnn/GSE18290/matrix/{matrix}"] = (folder / matrix).read_bytes()
    files[f"/series/GSE18nnn/GSE18290/matrix/{matrix.replace('2112', '570')}"] = b"another platform"
    stages = ["oocyte", "morula", "blastocyst"]
    with serving(files) as server:
        config = {
            "geo": "GSE18290",
            "geo_url": server.url,
            "cdf": str(folder / "bovinebtenstcdf.rda"),
        }
        assert "Set platform to one of 'GPL2112', 'GPL570'" in snakemake(
            tmp_path, config=config, ok=False
        )
        config |= {"platform": "GPL2112"}
        assert 'time_order: ["oocyte", ' in snakemake(tmp_path, config=config, ok=False)
        config |= {"select": {"time": stages}, "time_order": stages}
        server.cuts[next(name for name in files if "GSM456627" in name)] = 1
        snakemake(tmp_path, "clusters", config=config)
        assert len([name for name in server.requests if ".CEL" in name]) == 6 + 1
        server.requests.clear()
        again = snakemake(tmp_path, "expression", config=config | {"time_order": stages[::-1]})
        assert jobs_in(again) & {"rma", "geo_cel", "expression"} == {"expression"}
        assert server.requests == []
    (earlier,) = tmp_path.glob("results/superseded/*")  # of the first order of times
    assert len(read_tsv(earlier / "genes.tsv")) == 17520
    notes = anndata.read_h5ad(earlier / "model/fit.h5ad").uns["notes"]
    assert any("repeat another" in note for note in notes)
    with pytest.raises(AssertionError, match="it matches 0 of the study's"):
        snakemake(
            tmp_path,
            "annotate",
            config=config
            | {"time_order": stages[::-1], "annotation": str(folder / "GPL2112.annot.gz")},
        )
