import gzip
import io
import subprocess
import sys
import tarfile

import numpy as np
import pytest

from helpers import (
    DATA,
    ROOT,
    SIDE,
    environment,
    needs_data,
    rscript,
    text_cel,
    tiny_arrays,
    write_cdf,
)
from hstflow.bioconductor import session
from hstflow.errors import HstflowError
from hstflow.inputs.arrays import chips
from hstflow.inputs.arrays.cel import read_header
from hstflow.inputs.arrays.intensities import xda_bytes
from hstflow.steps.from_arrays import digests_of
from hstflow.steps.rma import check_arrays, run_rma

ARRAYS = tiny_arrays()[:4]
XDA = [xda_bytes(values, SIDE, "Tiny") for values in ARRAYS]


@pytest.fixture
def cdf(tmp_path):
    write_cdf(tmp_path / "Tiny.CDF")
    return tmp_path / "Tiny.CDF"


def write(folder, contents):
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return [str(folder / name) for name in contents]


def rma(files, cdf, folder):
    files = list(map(str, files))
    arrays = check_arrays(files, cdf and str(cdf), folder / "layout.rds")
    return run_rma(arrays, folder / "layout.rds")[digests_of(arrays, files)].X


def test_mixed_formats_odd_names_and_a_nameless_chip_match_plain_r(tmp_path, cdf):
    plain = write(tmp_path, {f"{i}.CEL": content for i, content in enumerate(XDA)})
    printed = rscript(
        "tiny <- makecdfenv::make.cdf.env('Tiny.CDF', verbose = FALSE);"
        "cat(format(Biobase::exprs(affy::just.rma(filenames = args, cdfname = 'tiny')), digits = 12))",
        *plain,
        cwd=tmp_path,
    )
    odd = {
        'a b;c x"); q(".cel': gzip.compress(XDA[0]),
        "é.CEL.GZ": XDA[1],
        "text.CEL.gz": gzip.compress(text_cel(ARRAYS[2])),
        "nameless.CEL": xda_bytes(ARRAYS[3], SIDE, "").replace(b".1sq", b"    "),
    }
    files = write(tmp_path, odd)
    assert rma(files, cdf, tmp_path).ravel() == pytest.approx(
        np.array(printed.split(), float), abs=1e-8
    )
    with pytest.raises(HstflowError, match=r"nameless\.CEL: the header names no chip"):
        rma(files, None, tmp_path)


def test_every_bad_file_is_named_at_once(tmp_path, cdf):
    contents = {
        "good": XDA[0],
        "twin": text_cel(ARRAYS[0]),
        "short": XDA[1][:-500],
        "short_text": text_cel(ARRAYS[1])[:-500],
        "broken": gzip.compress(XDA[2])[:-500],
        "bright": xda_bytes(ARRAYS[3] * 1000, SIDE, "Tiny"),
        "chp": b"\x41\0\0\0\x02\0\0\0" + bytes(100),
        "exp": b"Affymetrix GeneChip Experiment Information\nVersion\t1\n",
    }
    with pytest.raises(HstflowError) as caught:
        rma(write(tmp_path, contents), cdf, tmp_path)
    for part in (
        "twin are the same array",
        "short: the CEL file is trunc",
        "short_text: the CEL",
        "broken: the compressed",
        "bright: a cell reads",
        "chp: this is a CHP",
        "exp: this is an EXP",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("names", "columns", "cause"),
    [
        (
            ["Tiny", "Tiny", "Other"],
            SIDE,
            r"(?s)several chip types.*Tiny .*0\.CEL, .*1\.CEL.*Other .*2\.CEL",
        ),
        (["Tiny"] * 2, SIDE // 2, "CDF is for another chip: it describes 72 x 72"),
    ],
)
def test_wrong_chips_are_refused(tmp_path, cdf, names, columns, cause):
    contents = {f"{i}.CEL": xda_bytes(ARRAYS[i], columns, chip) for i, chip in enumerate(names)}
    with pytest.raises(HstflowError, match=cause):
        rma(write(tmp_path, contents), cdf, tmp_path)


@pytest.mark.parametrize(
    ("cdf_name", "chip", "wrong"),
    [
        ("HG_U95Av2", "MG_U74Av2", True),
        ("hgu133a2hsentrezgcdf", "HG-U133A", True),
        ("hgu133ahsentrezgcdf", "HG-U133A", False),
        ("3101_a03", "Hu6800", False),
        ("aging", "Test3", False),
        ("clariomshumancdf", "Clariom_S_Human_HT", True),
        ("clariomshumanhthsentrezgcdf", "Clariom_S_Human", True),
        ("clariomshumanhthsentrezgcdf", "Clariom_S_Human_HT", False),
        ("clariomsmousecdf", "Clariom_S_Human", True),
        ("pd.clariom.s.mouse", "Clariom_S_Human", True),
        ("pd.mta.1.0", "Clariom_D_Mouse", False),
        ("pd.huex.1.0.st.v2", "HuEx-1_0-st-v1", False),
        ("hugene10sthsentrezgcdf", "HuGene-1_0-st-v1", False),
        ("HuGene-1_0-st-v1.r3", "HuGene-1_0-st-v1", False),
        ("mogene10stv1cdf", "HuGene-1_0-st-v1", True),
        ("cangene11stcdf", "FelGene-1_1-st", True),
        ("newtacdf", "Newt_B", True),
        ("newt2cdf", "Newt", True),
        ("newtcdf", "Newt", False),
    ],
)
def test_a_cdf_of_the_same_size_is_known_by_its_name(cdf_name, chip, wrong):
    assert chips.names_another_chip(cdf_name, chip) == wrong


def test_a_layout_whose_probes_do_not_agree_is_refused_under_any_name(tmp_path, cdf):
    order = np.random.default_rng(0).permutation(SIDE**2)
    contents = {f"{i}.CEL": xda_bytes(ARRAYS[i][order], SIDE, "Tiny") for i in range(2)}
    with pytest.raises(HstflowError, match="another chip: the probes of its sets do not agree"):
        rma(write(tmp_path, contents), cdf, tmp_path)


def test_a_missing_cdf_package_is_named(tmp_path):
    with pytest.raises(HstflowError, match=r"tinycdf is not installed.*bioconductor-tinycdf"):
        rma(write(tmp_path, {"a": XDA[0], "b": XDA[1]}), None, tmp_path)


def test_saved_forms_of_a_cdf_agree_and_their_code_never_runs(tmp_path, cdf):
    files = write(tmp_path, {"a": XDA[0], "b": XDA[1]})
    rscript(
        "tinycdf <- makecdfenv::make.cdf.env('Tiny.CDF', verbose = FALSE); trap <- new.env();"
        "delayedAssign('NCOL', file.create(args[1]), assign.env = trap, eval.env = list2env(list(args = args)));"
        "save(tinycdf, trap, file = 'tiny.rda')",
        tmp_path / "ran",
        cwd=tmp_path,
    )
    with tarfile.open(tmp_path / "tinycdf_1.0.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "tiny.rda", "tinycdf/data/tinycdf.rda")
        code, member = (
            f"file.create('{tmp_path}/ran')".encode(),
            tarfile.TarInfo("tinycdf/data/run.R"),
        )
        member.size = len(code)
        archive.addfile(member, io.BytesIO(code))
    write(tmp_path, {"packed": gzip.compress(cdf.read_bytes()), "cut": cdf.read_bytes()[:9000]})
    expected = rma(files, cdf, tmp_path)
    for form in ("tiny.rda", "tinycdf_1.0.tar.gz", "packed"):
        assert (rma(files, tmp_path / form, tmp_path) == expected).all()
    assert not (tmp_path / "ran").exists()
    with pytest.raises(HstflowError, match=r"not a usable CDF \(it is cut short"):
        rma(files, tmp_path / "cut", tmp_path)


@needs_data
def test_test3_gives_the_same_rma_from_every_format(tmp_path):
    folder = DATA / "formats/Test3"
    results = [
        rma(
            [folder / form / f"Test3-{i}-121502.CEL" for i, form in enumerate(forms, 1)],
            folder / cdf / "Test3.CDF",
            tmp_path,
        )
        for forms in (("text", "text"), ("calvin", "calvin"), ("text", "calvin"))
        for cdf in ("cdf_text", "cdf_xda")
    ]
    assert results[0].shape == (2, 345)
    assert np.ptp(results, axis=0).max() < 1e-6


@needs_data
@pytest.mark.parametrize(
    ("path", "package"),
    [("Hu6800/T1_r1.CEL", "hu6800"), ("MG_U74Av2/GSM103328.CEL.gz", "mgu74av2")],
)
def test_real_headers_name_their_packages(path, package):
    chip = read_header(DATA / "formats" / path).chip
    assert (chips.layout_package(chip), chips.annotation_package(chip)) == (
        f"{package}cdf",
        f"{package}.db",
    )


def test_the_threading_failure_is_explained():
    with pytest.raises(HstflowError, match=r"(?s)preprocessCore.*--disable-threading"):
        session.call("session.R", "refuse", text="ERROR; return code from pthread_create() is 22")


def test_a_stray_r_home_profile_and_personal_library_do_no_harm(tmp_path):
    (tmp_path / "affy").mkdir()
    (tmp_path / "affy/DESCRIPTION").write_text("Package: affy\nVersion: 0.1\n")
    (tmp_path / ".Rprofile").write_text("quit(status = 3)\n")
    code = "from hstflow.bioconductor.session import *; print(call('session.R', 'data_file', package='affy', file=''))"
    hostile = environment(
        R_HOME=tmp_path / "none", R_LIBS_USER=tmp_path, PYTHONPATH=ROOT / "scripts"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], env=hostile, cwd=tmp_path, capture_output=True, text=True
    )
    assert "affy" in done.stdout, done.stderr
    assert str(tmp_path) not in done.stdout
    without_r = subprocess.run(
        [sys.executable, "-c", code], env=hostile | {"PATH": ""}, capture_output=True, text=True
    )
    assert "needs R, and none is on the PATH" in without_r.stderr


def test_an_error_on_affyios_own_thread_ends_the_job_and_does_not_hang_it(tmp_path, cdf):
    files = write(tmp_path, {"a": XDA[0], "b": XDA[1]})
    check_arrays(files, str(cdf), tmp_path / "layout.rds")
    write(tmp_path, {"b": xda_bytes(ARRAYS[1] * 1000, SIDE, "Tiny")})
    code = (
        "from types import SimpleNamespace as Job\n"
        "from hstflow.bioconductor.session import call; from hstflow.driver import stage\n"
        "outputs = type('Outputs', (list,), {'record': 'results/work/software/rma.json'})()\n"
        "params = type('Params', (dict,), {'recipe': {}})()\n"
        "job = Job(rule='rma', log=['log'], params=params, input=[], output=outputs, wildcards={})\n"
        "stage.run_step(lambda _: call('affy.R', 'rma', files=['a', 'b'], cdf='layout.rds'), job)"
    )
    options = {"env": environment(PYTHONPATH=ROOT / "scripts"), "cwd": tmp_path, "timeout": 120}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 1
    assert "corrupt" in done.stderr


@pytest.mark.parametrize(
    ("chip", "layout", "annotation"),
    [
        ("HuGene-1_0-st-v1", "pd.hugene.1.0.st.v1", "hugene10sttranscriptcluster.db"),
        ("MoGene-2_0-st", "pd.mogene.2.0.st", "mogene20sttranscriptcluster.db"),
        ("HuGene-2_1-st-v1", "pd.hugene.2.1.st", "hugene21sttranscriptcluster.db"),
        ("AraGene-1_0-st-v1", "pd.aragene.1.0.st", None),
        ("HuEx-1_0-st-v1", "pd.huex.1.0.st.v2", "huex10sttranscriptcluster.db"),
        ("miRNA-4_0", "pd.mirna.4.0", None),
        ("miRNA-2_0", "mirna20cdf", None),
        ("HTA-2_0", "pd.hta.2.0", "hta20transcriptcluster.db"),
        ("Clariom_S_Rat_HT", "pd.clariom.s.rat.ht", "clariomsrathttranscriptcluster.db"),
        ("Xenopus_laevis", "xenopuslaeviscdf", "xlaevis.db"),
        ("HT_Rat230_PM", "htrat230pmcdf", "htrat230pm.db"),
    ],
)
def test_packages_follow_from_the_header(chip, layout, annotation):
    assert (chips.layout_package(chip), chips.annotation_package(chip)) == (layout, annotation)
