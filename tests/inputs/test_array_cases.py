"""Each input in data/array_cases gives its EXPECT. go/test_accidents.py has those on annotation."""

import gzip
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest

from geo_server import serving
from helpers import DATA, ROOT, needs_data, read_tsv
from hstflow import cli
from hstflow.driver.plan import Plan
from hstflow.errors import HstflowError
from hstflow.steps.rma import check_arrays
from hstflow.study.samples import times_of
from labs import decoded, init, offered, own_config, read, said

pytestmark = needs_data


@pytest.fixture
def case(tmp_path, monkeypatch):
    def enter(name):
        shutil.copytree(DATA / "array_cases" / name, "case", copy_function=shutil.copyfile)
        Path("case").chmod(0o755)
        monkeypatch.chdir("case")
        for source, copy in (
            read_tsv("copies.tsv").to_numpy() if Path("copies.tsv").exists() else ()
        ):
            Path(copy).parent.mkdir(parents=True, exist_ok=True)
            Path(copy).parent.chmod(0o755)
            Path(copy).symlink_to(DATA / source)
        Path("copies.tsv").unlink(missing_ok=True)

    monkeypatch.chdir(tmp_path)
    return enter


def sheet(line=""):
    Path("config.yaml").chmod(0o644)
    Path("config.yaml").write_text(f"{Path('config.yaml').read_text()}\n{line}\n")
    return Plan(own_config(), ROOT).sheet


def assert_nine_that_rise(study, rising=40):
    assert (study.n_obs, times_of(study)) == (9, ["0h", "6h", "24h"])
    listed = decoded(study).var["cluster"].to_numpy() != ""
    assert listed[:rising].mean() > 0.8 and listed[rising:].sum() <= 5


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("gcos-pivot", "pivot.txt"),
        ("magetab-matrix", "processed.txt"),
        ("magetab-matrix", "processed_chp.txt"),
        ("one-table-an-array", "tables"),
        ("series-keys-in-one-cell", "GSE900001_series_matrix.txt"),
        ("series-summary-newlines", "GSE900001_series_matrix.txt"),
    ],
)
def test_an_export_has_one_value_for_each_sample(case, name, source):
    case(name)
    init(source)
    study = read()
    assert_nine_that_rise(study)
    assert study.var_names[0] == "1415670_at"


def test_a_sheets_bare_names_take_the_signal(case):
    case("gcos-pivot")
    rows = [f"{time}_rep{i}\t{time}\n" for time in ("0h", "6h", "24h") for i in (1, 2, 3)]
    Path("sheet.tsv").write_text("sample\ttime\n" + "".join(rows))
    assert read({"matrix": "pivot.txt", "samples": "sheet.tsv"}).X[0, 0] == pytest.approx(
        np.log2(394.3)
    )


def test_averages_are_not_drafted_and_stop_the_run_under_any_name(case):
    case("tac-averages-as-samples")
    init("export.txt")
    assert_nine_that_rise(read(), 90)
    Path("other.txt").write_text(Path("export.txt").read_text().replace(" Avg (log2)", "-4 Signal"))
    with Path("samples.tsv").open("a") as rows:
        rows.write("6h-4 Signal\t6h\n")
    with pytest.raises(HstflowError, match="'6h-4 Signal' is the mean of '6h-1 Signal', '6h-2"):
        read(matrix="other.txt")


def test_a_genes_counts_are_no_header(case):
    case("sample-numbers-match-counts")
    with pytest.raises(HstflowError, match="'Sample1', 'Sample2'"):
        read()


def test_days_before_and_after_birth_are_offered_as_the_sheet_has_them(case):
    case("embryo-then-postnatal")
    with pytest.raises(HstflowError) as caught:
        read()
    (line,) = offered(str(caught.value))
    assert sheet(line).times == ["E14.5", "E18.5", "P0", "P7", "P21"]


def test_excels_durations(case):
    case("excel-clock-times")
    assert times_of(read()) == ["0:00", "0:30", "24:00"]


def test_a_series_without_cel_files_is_drafted_as_a_matrix(case):
    case("geo-without-cel")
    packed = gzip.compress(Path("GSE900001_series_matrix.txt").read_bytes())
    path = "/series/GSE900nnn/GSE900001/matrix/GSE900001_series_matrix.txt.gz"
    with serving({path: packed}) as server:
        told = cli.init(cli._parser().parse_args(["init", "GSE900001", "--geo-url", server.url]))
    assert "no CEL files" in told and "geo" not in own_config()
    assert_nine_that_rise(read())
    assert said(read()).count("CEL") == 0


def test_a_cdf_of_a_twin_chip_can_be_insisted_on(case):
    case("cdf-of-a-twin-chip")
    array = gzip.decompress(Path("cel/a0.CEL.gz").read_bytes())
    Path("a0.CEL").write_bytes(array.replace(b"Mouse430_2.1sq", b"Mouse430EA.1sq"))
    arguments = ["a0.CEL"], "mouse4302mmentrezgcdf.rda", "layout.rds"
    with pytest.raises(HstflowError) as caught:
        check_arrays(*arguments)
    assert offered(str(caught.value)) == ["trust_cdf: true"]
    assert len(check_arrays(*arguments, trust_cdf=True).uns["probe_sets"]) == 18139


def test_arms_in_folders(case):
    case("init-arms-in-folders")
    line = offered(init("cel"))[0]
    assert line.startswith("groups")
    assert list(sheet(line).grouping.courses) == ["control", "treated"]


def test_a_sheet_without_its_arrays_is_called_a_sheet(case):
    case("init-given-a-sheet")
    with pytest.raises(HstflowError, match="looks like a sample sheet"):
        init("targets.csv")
    assert not Path("config.yaml").exists()


def test_packed_and_unpacked(case):
    case("init-packed-and-unpacked")
    for packed in list(Path("cel").iterdir()):
        packed.with_suffix("").mkdir()
        (packed.with_suffix("") / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    assert "listed once" in init("cel")
    assert (len(sheet().rows), sheet().times) == (9, ["day3", "day7", "day11"])


@pytest.mark.parametrize("source", ["GSE146777_RAW.tar", "."])
def test_geos_archive(case, source):
    case("init-raw-tar")
    with tarfile.open("GSE146777_RAW.tar", "w", dereference=True) as archive:
        archive.add(DATA / "GSE146777/cel", ".")
    init(source)
    files = list(map(Path, read_tsv("samples.tsv")["file"]))
    assert len(files) == 18 and {path.parts[0] for path in files} == {"resources"}
    assert files[0].read_bytes() == (DATA / "GSE146777/cel" / files[0].name).read_bytes()


def test_a_series_matrix_beside_its_arrays(case):
    case("series-matrix-beside-cels")
    Path("raw").mkdir()
    bovine = DATA / "GSE18290_bovine"
    for path in [*bovine.glob("cel/*"), *bovine.glob("*series_matrix*")]:
        Path("raw", path.name).symlink_to(path)
    (line,) = offered(init("raw"))
    drafted = sheet(line)
    assert drafted.times[:2] == ["oocyte", "embryo at one cell stage"]
    absent = [f"GSM{n}" for n in range(456627, 456643) if f"GSM{n}" not in drafted.column("sample")]
    config = {"samples": str(next(Path("raw").glob("*matrix*"))), "exclude": absent}
    assert Plan(own_config() | config, ROOT).sheet.column("file") == drafted.column("file")


@pytest.mark.parametrize("name", ["sheet-says-cel-disk-has-gz", "targets-without-endings"])
def test_each_row_finds_its_array(case, name):
    case(name)
    found = sheet()
    assert all(map(Path.is_file, map(Path, found.column("file")))) and len(found.rows) == 9
    assert any("9 files were found" in note for note in found.notes)
    Path("config.yaml").unlink()
    assert "targets." in init(".")
    assert (sheet().column("file"), sheet().times) == (found.column("file"), ["3", "7", "11"])


def test_two_chips_a_sample(case):
    case("two-chip-set")
    lines = offered(init("cel"))
    chips = [line.partition("  #")[0] for line in lines if line.startswith("select")]
    assert chips == ['select: {"chip": "Mouse430_2"}', 'select: {"chip": "Clariom_S_Human"}']
    assert not any(line.startswith("groups") for line in lines)
    assert set(sheet(chips[0]).column("chip")) == {"Mouse430_2"}
