"""Files as labs have them, with simulated values. Genes 0 to 39 rise by 0.8 log2 a step, 40 to 79
fall as fast, and the rest are flat."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import hstflow
from helpers import DATA, needs_data, rscript
from hstflow import cli
from hstflow.driver.config import read_yaml
from hstflow.errors import HstflowError
from hstflow.go.annotate import Sources, annotate
from hstflow.study.understood import understood
from labs import keys_offered, offered, read, refusal

GENES, TIME = 400, np.repeat(np.arange(4), 3)
NAMES = [f"s{i:02}" for i in range(1, 13)]
SHEET = pd.DataFrame({"sample": NAMES, "time": np.array(["0h", "2h", "6h", "24h"])[TIME]})
SLOPES = np.repeat([0.8, -0.8, 0.0], [40, 40, GENES - 80])
DEPTH = np.where(TIME >= 2, 1.6, 1.0)


def logs(seed=0, slopes=SLOPES):
    levels = np.random.default_rng(0).uniform(6, 12, (GENES, 1))
    values = (
        levels
        + np.outer(slopes, TIME)
        + np.random.default_rng(seed + 1).normal(0, 0.17, (GENES, 12))
    )
    return pd.DataFrame(values, pd.Index([f"g{i}" for i in range(GENES)], name="gene"), NAMES)


def sequenced(frame, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).poisson(frame), frame.index, frame.columns)


LOGS = logs()
COUNTS = sequenced(2**LOGS)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(matrix, sheet=SHEET, **config):
    sheet.to_csv("samples.tsv", sep="\t", index=False)
    if isinstance(matrix, pd.DataFrame):
        matrix.to_csv("m.tsv", sep="\t", index=matrix.index.name is not None)
        matrix = "m.tsv"
    return read({"samples": "samples.tsv", "matrix": matrix} | config)


def assert_true_courses(found):
    means = found.to_df().groupby(found.obs["time"], observed=True).mean()
    steps = np.diff(means[[f"g{i}" for i in range(GENES)]], axis=0)
    assert steps[:, :40].mean(axis=1) == pytest.approx(0.8, abs=0.1)
    assert steps[:, 80:].mean(axis=1) == pytest.approx(0, abs=0.06)
    assert list(found.uns["warnings"]) == []


def listed(found):
    return hstflow.decode(hstflow.fit(found)).var["cluster"] != ""


@pytest.mark.parametrize("kind", ["whole", "filtered", "some fractions", "all fractions"])
def test_deeper_sequencing_is_no_change(kind):
    counts, rng = sequenced(2**LOGS * DEPTH), np.random.default_rng(0)
    if kind == "whole":
        counts.loc["silent"] = 0
    elif kind != "filtered":
        fractional = rng.random((GENES, 1)) < (0.5 if kind == "some fractions" else 1)
        counts = (counts + fractional * rng.random(counts.shape)).round(3)
    found = study(counts)
    assert_true_courses(found)
    assert listed(found)[80:].sum() < 10


def test_unnormalised_values_that_are_no_counts_are_asked_about_and_warned_of():
    with pytest.raises(HstflowError, match=r"(?s)scale: counts.*scale: linear"):
        study(2**LOGS * DEPTH / 30)
    for values, scale in ((2**LOGS * DEPTH / 30, "linear"), (LOGS + np.log2(DEPTH), "auto")):
        assert "differ in overall level" in study(values, scale=scale).uns["warnings"][0]


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (LOGS * np.log10(2), "log10"),
        (2 ** LOGS.sub(LOGS["s01"] + LOGS["s02"] - LOGS["s03"], axis=0), "linear"),
        (2**LOGS / 1000, "linear"),
    ],
)
def test_a_scale_in_doubt_is_asked_for_and_then_obeyed(values, scale):
    with pytest.raises(HstflowError, match=f"likeliest:\n    scale: {scale}"):
        study(values)
    assert_true_courses(study(values, scale=scale))


def test_a_files_name_can_settle_its_scale_and_a_dubious_declaration_is_warned_of():
    (LOGS * np.log10(2)).to_csv("expr_log10.csv")
    assert_true_courses(study("expr_log10.csv"))
    assert "look like log2" in study(LOGS, scale="linear").uns["warnings"][0]


def two_arms():
    matrix = pd.concat([logs(1, 0 * SLOPES), logs(2).add_prefix("d_")], axis=1)
    sheet = pd.concat([SHEET.assign(pot="vehicle"), SHEET.assign(pot="drug")])
    return matrix, sheet.assign(sample=matrix.columns)


def test_pooled_arms_stop_the_run_with_their_share_and_the_lines_to_add():
    stop = refusal(study, *two_arms())
    for part in ("differ in 'pot'", "of the variance", 'select: {"pot": "vehicle"}', "groups: {"):
        assert part in stop
    assert list(study(*two_arms(), ignore_columns=["pot"]).uns["warnings"]) == []
    assert_true_courses(study(*two_arms(), select={"pot": "drug"}))


@pytest.mark.parametrize(
    "frame", ["{arm}{animal}", "{time}_{arm}{animal}_liver", "{arm}-{time}-{animal}"]
)
def test_an_arm_that_only_the_samples_names_hold_stops_the_run(frame):
    matrix, sheet = two_arms()
    rows = enumerate(zip(["CC"] * 12 + ["KD"] * 12, sheet["time"], strict=True))
    names = [frame.format(arm=arm, time=time, animal=i + 1) for i, (arm, time) in rows]
    arguments = matrix.set_axis(names, axis=1), sheet.assign(sample=names).drop(columns="pot")
    groups = yaml.safe_load(offered(refusal(study, *arguments))[0])
    assert study(*arguments, **groups).obs[groups["groups"]["column"]].value_counts().eq(12).all()


def test_times_that_hold_an_arm_are_split_unless_their_order_is_given():
    matrix, sheet = two_arms()
    sheet = sheet.assign(time=sheet["pot"] + "." + sheet["time"]).drop(columns="pot")
    stop = refusal(study, matrix.set_axis(range(24), axis=1), sheet.assign(sample=range(24)))
    assert "groups" in keys_offered(stop) and "time_order" not in keys_offered(stop)
    in_turn = list(sheet["time"].unique())
    assert list(study(matrix, sheet, time_order=in_turn).obs["time"].cat.categories) == in_turn


@pytest.mark.parametrize("column", ["batch", "Sequencing run", "flowcell", "GSE", "lab"])
def test_a_batch_that_splits_an_interval_stops_the_run_until_it_is_ignored(column):
    sheet = SHEET.assign(**{column: np.where(TIME < 2, "x", "y")})
    stop = refusal(study, LOGS, sheet)
    assert "confounded" in stop
    assert_true_courses(study(LOGS, sheet, **yaml.safe_load(offered(stop)[-1])))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (
            LOGS.sub(LOGS.min(axis=1), axis=0).div(np.ptp(LOGS.to_numpy(), axis=1), axis=0),
            "same spread",
        ),
        (COUNTS.div(COUNTS.max(axis=1), axis=0) * 100, "share of its own largest"),
        ((LOGS - LOGS.mean()) / LOGS.std(), "every column has a mean of 0"),
        (LOGS.rank(), "ranks"),
        (38 - LOGS, "cycle thresholds"),
        (LOGS * np.where(TIME == 3, np.log(2), 1), "different scales"),
        (LOGS.assign(s05=2 ** LOGS["s05"]), "different scales.* in 's05', and"),
    ],
)
def test_values_that_are_no_expression_levels_on_one_scale_are_refused(values, cause):
    with pytest.raises(HstflowError, match=cause):
        study(values)


@pytest.mark.parametrize("sign", ["heading", "ids", "name", "noise", "none"])
def test_log_intensities_in_the_range_of_ct_values_are_told_by_any_sign(sign):
    values, name = LOGS + 17, "proteome.tsv" if sign == "name" else "m.tsv"
    if sign == "heading":
        values = values.rename_axis("Protein IDs")
    elif sign == "ids":
        values.index = pd.Index([f"P{10000 + i}" for i in range(GENES)], name="id")
    elif sign == "noise":
        values += np.random.default_rng(0).normal(size=LOGS.shape) * (14 - LOGS).clip(0) / 15
    values.to_csv(name, sep="\t")
    if sign == "none":
        assert offered(refusal(study, name)) == ['scale: "log2"']
    else:
        assert study(name).uns["source"]["scale"] == "log2"


@pytest.mark.parametrize(
    ("account", "factor"),
    [
        ("Lowess normalised log10 ratios", np.log10(2)),
        ("the natural logarithm of the ratio", np.log(2)),
        ("log (base 2) ratios", 1),
        ("log10 ratios, converted to log2", None),
        ("Feature Extraction's LogRatio", None),
    ],
)
def test_geos_account_of_its_ratios_is_obeyed_or_else_asked_about(account, factor):
    ratios = LOGS.sub(LOGS.mean(axis=1), axis=0) * (factor or 1)
    head = [["!Sample_geo_accession", *NAMES], ["!Sample_data_processing", *[account] * 12]]
    lines = ["\t".join(row) for row in head] + [
        "!series_matrix_table_begin",
        ratios.to_csv(sep="\t"),
    ]
    Path("series.txt").write_text("\n".join(lines))
    if factor:
        assert_true_courses(study("series.txt"))
    else:
        assert set(keys_offered(refusal(study, "series.txt"))) == {"scale"}


def test_a_deseqdataset_is_read_without_its_package():
    expected = study(COUNTS).to_df()
    rscript(
        "x <- SummarizedExperiment::SummarizedExperiment(list(counts = as.matrix(read.delim('m.tsv', row.names = 1))));"
        "x <- as(x, 'RangedSummarizedExperiment'); attr(x, 'design') <- ~1;"
        "attr(x, 'class') <- structure('DESeqDataSet', package = 'AbsentDESeq2'); saveRDS(x, 'dds.rds')"
    )
    pd.testing.assert_frame_equal(study("dds.rds").to_df(), expected)


def test_columns_that_are_no_arms_raise_no_alarm():
    more = {
        "hours": TIME * 2,
        "stage": [f"stage {t}" for t in TIME],
        "replicate": list("ABC") * 4,
        "n": [1, 2, 3] * 4,
        "rin": np.arange(12) / 10 + 8,
        "lane": list("xxy") * 4,
    }
    assert_true_courses(study(LOGS, SHEET.assign(**more)))


def lanes():
    libraries = 2 ** logs(3, 0 * SLOPES)
    matrix = pd.concat([sequenced(libraries, k).add_suffix(f"_L{k}") for k in (1, 2)], axis=1)
    sheet = pd.concat([SHEET.assign(library=NAMES, lane=f"L{k}") for k in (1, 2)])
    return matrix, sheet.assign(sample=matrix.columns)


def test_lanes_stop_the_run_with_or_without_a_column_and_can_be_merged():
    matrix, sheet = lanes()
    assert 'technical: "library"' in refusal(study, matrix, sheet)
    unmarked = refusal(study, matrix, sheet[["sample", "time"]])
    assert "s01_L1 and s01_L2" in unmarked and keys_offered(unmarked) == ["technical"]
    for as_meant in ({"technical": False}, {"ignore_columns": ["library"]}):
        assert study(matrix, sheet, **as_meant).n_obs == 24
    merged = study(matrix, sheet, technical="library")
    assert list(merged.uns["warnings"]) == []
    assert listed(merged).sum() == 0
    summed = study(matrix.T.groupby(sheet["library"].to_numpy()).sum().T)
    assert merged.to_df().equals(summed.to_df())
    averaged = study(np.log2(matrix), sheet, technical="library").to_df()
    assert list(averaged.loc["s01"]) == pytest.approx(
        list(np.log2(matrix[["s01_L1", "s01_L2"]]).mean(axis=1))
    )
    with pytest.raises(HstflowError, match="lane = 'L1' as one sample, but they differ in time"):
        study(matrix, sheet, technical="lane")


def test_an_sdrf_with_units_and_a_row_for_each_read_file():
    columns = {
        "Source Name": NAMES,
        "Characteristics[age]": 8,
        "Unit[time unit]": "week",
        "Term Source REF": "EFO",
        "Array Data File": [f"{name} raw data.txt" for name in NAMES],
        "Factor Value[time]": np.array([0, 30, 2, 1])[TIME],
        "unit": np.array(["minute", "minute", "hour", "day"])[TIME],
    }
    sheet = pd.DataFrame(columns).rename(columns={"unit": "Unit[time unit]"})
    found = study(LOGS, pd.concat([sheet, sheet]))
    assert "0 minute (3), 30 minute (3), 2 hour (3), 1 day (3)" in understood(found)[0]
    assert_true_courses(found)


@pytest.mark.parametrize("column", ["id", "Run", "FileName", "anything"])
def test_the_samples_column_is_the_one_that_matches(column):
    sheet = SHEET.rename(columns={"sample": column}).assign(
        **{"Sample Name": [f"GSM{i}" for i in range(12)]}
    )
    assert list(study(LOGS, sheet).obs_names) == NAMES


def test_two_columns_that_match_differently_are_never_guessed_between():
    sheet = SHEET.rename(columns={"sample": "a"}).assign(b=NAMES[::-1])
    with pytest.raises(HstflowError, match="Set sample_column"):
        study(LOGS, sheet)
    assert_true_courses(study(LOGS, sheet, sample_column="a"))


@pytest.mark.parametrize(
    ("in_sheet", "in_matrix"),
    [
        ("s{}", "alignments/s{}.sorted.bam"),
        ("s{}", "star.s{}_Aligned.sortedByCoord.out.bam"),
        ("{}-wt", "X{}.wt"),
        ("s{}.CEL.gz", "s{}"),
        ("s{}", "s{0}_S{0}_L001.bam"),
        ("GSM{}", "GSM{0}_mouse{0}.CEL"),
    ],
)
def test_rewritten_names_are_matched_with_a_note(in_sheet, in_matrix):
    matrix = LOGS.set_axis([in_matrix.format(i) for i in range(1, 13)], axis=1).iloc[:, ::-1]
    found = study(matrix, SHEET.assign(sample=[in_sheet.format(i) for i in range(1, 13)]))
    assert_true_courses(found)
    assert "matched to the matrix's spelling" in found.uns["notes"][0]


def test_a_name_with_two_columns_is_refused():
    with pytest.raises(HstflowError, match="'s01' could be 's01_L1', 's01_L2'"):
        study(lanes()[0])


def test_other_layouts_give_what_the_plain_table_gives():
    expected = study(COUNTS).to_df()
    long = COUNTS.reset_index().melt("gene", var_name="library", value_name="count")
    facts = COUNTS.reset_index().assign(Chr="chr1", Start=range(GENES), Length=800)
    with pd.ExcelWriter("book.xlsx") as book:
        SHEET.to_excel(book, sheet_name="About")
        COUNTS.to_excel(book, sheet_name="Counts")
    rscript("saveRDS(edgeR::DGEList(as.matrix(read.delim('m.tsv', row.names = 1))), 'y.rds')")
    for matrix in (
        long[["library", "gene", "count"]],
        long.assign(tpm=long["count"] / 7, hour=np.repeat(TIME, GENES)).sample(
            frac=1, random_state=0
        ),
        facts[["Chr", "Start", "gene", "Length", *NAMES]],
        "book.xlsx",
        "y.rds",
    ):
        pd.testing.assert_frame_equal(study(matrix).to_df()[expected.columns], expected)
    with pytest.raises(HstflowError, match="two rows for 'g0'"):
        study(pd.concat([long, long]))


COUNT_FILES = {
    "{}.txt": ("", "{g}\t{n}", "__no_feature\t5000\n"),
    "{}_ReadsPerGene.out.tab": (
        "N_unmapped\t9\t9\t9\nN_noFeature\t9\t999999\t9\n",
        "{g}\t{more}\t3\t{n}",
        "",
    ),
    "{}.counts.gz": (
        "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\tx.bam\n",
        "{g}\t1\t1\t9\t+\t9\t{n}",
        "",
    ),
    "{}/quant.sf": (
        "Name\tLength\tEffectiveLength\tTPM\tNumReads\n",
        "{g}\t9\t8.5\t0.1\t{n}.000",
        "",
    ),
}


def write_count_files(frame, names):
    header, row, footer = COUNT_FILES[frame]
    paths = [Path("counts", frame.format(name)) for name in names]
    for path, sample in zip(paths, NAMES, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        counts = COUNTS[sample].sample(frac=1, random_state=int(sample[1:]))
        content = (
            header
            + "".join(row.format(g=g, n=n, more=n + 3) + "\n" for g, n in counts.items())
            + footer
        )
        path.write_bytes(
            gzip.compress(content.encode()) if path.suffix == ".gz" else content.encode()
        )
    return paths


@pytest.mark.parametrize("frame", COUNT_FILES)
def test_one_count_file_a_sample(frame):
    expected, paths = study(COUNTS).to_df(), write_count_files(frame, NAMES)
    sheet = SHEET.assign(file=[str(path).removesuffix("/quant.sf") for path in paths])
    pd.testing.assert_frame_equal(study(None, sheet).to_df()[expected.columns], expected)
    paths[5].write_text("g1\t4\ng2\t5\n")
    with pytest.raises(HstflowError, match=r"s06.*its genes are not those of"):
        study(None, sheet)


@pytest.mark.parametrize("source", [*COUNT_FILES, "wide", "long"])
def test_init_drafts_a_study_that_runs(source, monkeypatch):
    names = [f"wt_{time}_rep{i % 3}" for i, time in enumerate(SHEET["time"])]
    matrix = COUNTS.set_axis(names, axis=1)
    if source in COUNT_FILES:
        write_count_files(source, names)
    else:
        (matrix if source == "wide" else matrix.stack().rename("count")).to_csv("counts")
    monkeypatch.setattr("sys.argv", ["hstflow", "init", "counts"])
    cli.main()
    found = read(read_yaml(Path("config.yaml")))
    assert list(found.obs_names) == names
    assert_true_courses(found)


@pytest.fixture(scope="module")
def human():
    printed = rscript(
        "t <- suppressMessages(AnnotationDbi::select(org.Hs.eg.db::org.Hs.eg.db, as.character(1000:2000), c('ENSEMBL', 'SYMBOL')));"
        "t <- na.omit(t); t <- t[!duplicated(t$ENSEMBL) & !duplicated(t$SYMBOL), ]; cat(t(t[1:400, ]))"
    )
    return np.array(printed.split()).reshape(-1, 3)


@pytest.mark.parametrize(
    ("frame", "beside"),
    [
        ("{1}.12|{2}", False),
        ("{2}_{1}", False),
        ("gene:{1}.5_4", False),
        ("{2}|{0}", False),
        ("MSTRG.{3}", True),
        ("{3}", True),
    ],
)
def test_gene_ids_as_pipelines_write_them(human, frame, beside):
    matrix = LOGS.set_axis(
        pd.Index([frame.format(*gene, i + 1) for i, gene in enumerate(human)], name="id")
    )
    found = study(matrix.assign(gene_name=human[:, 2]) if beside else matrix)
    pd.DataFrame(human, columns=["entrez", "id", "symbol"]).to_csv("table.csv", index=False)
    for source in ("org.Hs.eg.db", "table.csv"):
        assert (annotate(found, Sources(source)).obs["entrez"] == human[:, 0]).mean() > 0.95


@needs_data
@pytest.mark.parametrize(
    ("folder", "sheet", "config"),
    [
        ("matrices/GSE89307_cd8", "samples.tsv", {}),
        ("matrices/GSE89307_cd8", "samples_tumour.tsv", {}),
        ("matrices/GSE197067_tcell_counts", "samples.tsv", {}),
        ("matrices/fruitfly", "samples.tsv", {}),
        ("groups/bcr", "samples.tsv", {"select": {"group": "stimulated"}}),
        ("groups/fission", "samples.tsv", {"select": {"group": "wt"}}),
        ("groups/hypoxia", "samples.tsv", {"select": {"group": ["baseline", "O2_1"]}}),
        ("groups/spies_simulated", "samples.tsv", {"select": {"group": "control"}}),
    ],
)
def test_sound_public_studies_are_read_without_alarm(folder, sheet, config):
    files = {
        "samples": str(DATA / folder / sheet),
        "matrix": str(DATA / folder / "expression.tsv.gz"),
    }
    assert [w for w in read(files | config).uns["warnings"] if "look like dates" not in w] == []
