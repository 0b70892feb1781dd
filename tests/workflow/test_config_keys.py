"""For every key of the config, the steps that a change to it reruns."""

import shutil

import pytest

from geo_server import SERIES, serving, tiny_series
from helpers import ROOT, jobs_in, planned, snakemake, write_cdf
from hstflow.driver.conda.pins import pin_name
from hstflow.driver.config import load_config

REPORT = {"report"}
DRAWN = {"figures", "markers"}
TERMS = {"enrich", "figures", "collect"} | REPORT
LOOK = {"qc", "model_figures", "collect", "simulation"} | DRAWN | REPORT
ANNOTATED = {"clusters", "timing", "summarized_experiment"} | DRAWN | TERMS
LISTS = {"decode"} | ANNOTATED
FIT = {"fit", "model_figures", "posterior"} | LISTS
STUDY = {"expression", "expression_set", "qc"} | FIT
ARRAYS = {"check", "rma", "chips", "annotate"} | STUDY
NEW_CONTRAST = FIT - {"markers"} | {"curves", "delay"}
MATRIX = STUDY - {"markers"} | {"annotate", "curves", "delay"}

OF_ARRAYS = {
    "samples": ("copy.tsv", STUDY),
    "keep_columns": ("all", STUDY),
    "cdf": ("Other.CDF", ARRAYS),
    "trust_cdf": (True, ARRAYS),
    "annotation": (False, {"annotate"} | ANNOTATED),
    "select": ({"time": ["d0", "d2", "d4"]}, ARRAYS),
    "exclude": (["s03"], ARRAYS),
    "sample_column": ("sample", STUDY),
    "technical": ("sample", STUDY),
    "time_column": ("time", STUDY),
    "subject_column": ("sample", STUDY),
    "covariates": (["scan_date"], STUDY),
    "time_order": (["d6", "d4", "d2", "d0"], STUDY),
    "markers": (["Sym15"], {"markers", "collect"} | REPORT),
    "signatures": (
        {"mine": ["Sym1", "Sym2"]},
        {"signatures", "study_figures", "collect", "summarized_experiment"} | REPORT,
    ),
    "pins": ("pins", REPORT),  # refused without conda; test_real_conda.py has the rest
    "model.order": (0, FIT),
    "model.variance": ("common", FIT),
    "model.changes": ("gamma", FIT),
    "model.min_change": (0.5, FIT),
    "model.transitions": ("shared", FIT),
    "model.guard": (False, FIT),
    "model.shared_noise": (False, FIT),
    "model.wide_changes": (False, FIT),
    "model.weights": (False, FIT),
    "model.drift": (False, FIT),
    "model.baseline": ("centred", FIT),
    "decode.criterion": ("mjp", {"posterior"} | LISTS),
    "decode.large_fold": (2, {"posterior"} | LISTS),
    "decode.fdr": (0.01, LISTS),
    "decode.sure": (0.5, LISTS),
    "decode.group": ("shape", LISTS),
    "go.ontology": ("empty", {"annotate"} | ANNOTATED),
    "go.gaf": ("empty", {"annotate"} | ANNOTATED),
    "go.gmt": ("empty", {"annotate"} | ANNOTATED),
    "go.min_genes": (6, TERMS),
    "go.max_genes": (400, TERMS),
    "go.match_intensity": (False, TERMS),
    "figures.dpi": (61, LOOK),
    "figures.width": (85, LOOK),
    "figures.formats": (["svg"], LOOK),
    "figures.time_axis": ("scaled", LOOK),
    "figures.time_unit": ("d", LOOK),
    "figures.time_labels": ({"d0": "start"}, LOOK),
    "figures.colours": ({"up": "#000000"}, LOOK),
    "figures.clusters": (3, {"figures"} | REPORT),
    "figures.terms": (3, {"figures"} | REPORT),
    "simulation.source": ("fit", {"simulation_batch", "simulation"}),
    "simulation.datasets": (2, {"simulation_batch", "simulation"}),
    "simulation.genes": (600, {"simulation_batch", "simulation"}),
    "simulation.replicates": ([3], {"simulation_batch", "simulation"}),
    "simulation.seed": (2, {"simulation_batch", "simulation"}),
}
OF_A_MATRIX = {
    "matrix": ("copy.csv", MATRIX),
    "scale": ("log2", MATRIX),
    "ignore_columns": (["note"], MATRIX),
    "tx2gene": ("copy.csv", MATRIX),
    "effective_lengths": (False, MATRIX),
    "groups.column": (None, MATRIX - {"curves", "delay"}),
    "groups.shared": ("a", MATRIX),
    "groups.reference": ("b", NEW_CONTRAST),
    "groups.contrasts": ([["b", "a"], ["a", "b"]], NEW_CONTRAST),
}
OF_GEO = ("geo", "platform", "geo_url")


def test_every_key_has_a_case():
    keys = set()
    for name, value in load_config({}, ROOT).items():
        keys |= (
            {f"{name}.{inner}" for inner in value} if value and isinstance(value, dict) else {name}
        )
    assert keys == {*OF_ARRAYS, *OF_A_MATRIX, *OF_GEO}


@pytest.fixture(scope="module")
def arrays(arrays_run, tmp_path_factory):
    folder = shutil.copytree(arrays_run[0], tmp_path_factory.mktemp("keys") / "study")
    shutil.copy(folder / "samples.tsv", folder / "copy.tsv")
    write_cdf(folder / "Other.CDF", "Other")
    (folder / "empty").touch()
    (folder / "pins").mkdir()
    for name in ("python", "affy-makecdfenv", "annotation"):
        (folder / "pins" / pin_name(name)).write_text(
            "@EXPLICIT\nfile:///none/bioconductor-summarizedexperiment-1-0.conda\n"
        )
    return folder, arrays_run[1]


def with_key(config, key, value):
    section, dot, name = key.partition(".")
    return config | ({section: config.get(section, {}) | {name: value}} if dot else {key: value})


@pytest.mark.parametrize("key", OF_ARRAYS)
def test_a_key_of_a_study_of_arrays(arrays, key):
    value, steps = OF_ARRAYS[key]
    output = snakemake(arrays[0], "all", "simulation", "-n", config=with_key(arrays[1], key, value))
    assert jobs_in(output) - {"all"} == steps
    assert f"Rerunning because of {key}: " in output


@pytest.mark.parametrize("key", OF_A_MATRIX)
def test_a_key_of_a_matrix_with_groups(matrix_study, key):
    (folder, config), (value, steps) = matrix_study, OF_A_MATRIX[key]
    shutil.copy(folder / "matrix.csv", folder / "copy.csv")
    config = with_key(config, key, value)
    if key == "groups.column":
        config["groups"] = {}
    if key == "groups.shared":  # b may then have no first samples of its own
        config["exclude"] = ["s16", "s17", "s18", "s19"]
    assert planned(folder, config) == steps


def test_the_keys_of_a_geo_series(tmp_path):
    write_cdf(tmp_path / "Tiny.CDF")
    config = {"geo": SERIES, "cdf": "Tiny.CDF", "select": {"time": ["0 h", "1 h"]}}
    with serving(tiny_series()) as server:
        server.seconds = 1
        limits = ("--cores", "8", "--resources", "mem_mb=64000")
        snakemake(tmp_path, "expression", *limits, config=config | {"geo_url": server.url})
    assert server.most_at_once <= 3
    moved = config | {"geo_url": f"{server.url}/mirror"}
    assert planned(tmp_path, moved, "expression") == set()
    reordered = moved | {"time_order": ["1 h", "0 h"]}
    assert jobs_in(snakemake(tmp_path, "expression", config=reordered)) == {
        "geo_sheet",
        "expression",
    }
    for change in ({"geo": "GSE99"}, {"platform": "GPL1"}):
        assert planned(tmp_path, moved | change, "expression") >= {"geo_series", "expression"}
