import os
import subprocess
import sys
from dataclasses import asdict

import pytest
import yte

from helpers import ROOT, environment
from hstflow.driver.conda.environments import check_bioconda
from hstflow.driver.config import load_config, read_yaml, refuse_repeated_keys
from hstflow.driver.plan import Plan
from hstflow.driver.records.fingerprint import files_used
from hstflow.driver.run import share_library
from hstflow.errors import HstflowError
from hstflow.files import locked
from hstflow.inputs.arrays.chips import layout_package
from hstflow.model.options import PAPER, ModelOptions


def test_the_schema_the_config_file_and_the_library_share_their_defaults():
    def defaults(schema):
        return {
            name: defaults(rule) if "properties" in rule else rule["default"]
            for name, rule in schema["properties"].items()
        }

    config = load_config({}, ROOT)
    assert defaults(read_yaml(ROOT / "workflow/schemas/config.schema.yaml")) == config
    assert config["model"] == asdict(ModelOptions())
    assert load_config(read_yaml(ROOT / "config/paper.yaml"), ROOT)["model"] == asdict(PAPER)


def test_every_key_is_documented():
    page = (ROOT / "docs/configuration.md").read_text()
    for name, value in load_config({}, ROOT).items():
        for key in (
            [f"{name}.{inner}" for inner in value] if isinstance(value, dict) and value else [name]
        ):
            assert f"`{key}`" in page


def test_unknown_keys_and_bad_values_are_all_listed():
    with pytest.raises(HstflowError) as caught:
        load_config({"sample": "x", "model": {"ordre": 1}, "decode": {"fdr": 5}}, ROOT)
    for part in ("Did you mean samples?", "Did you mean model.order?", "decode.fdr: 5 is greater"):
        assert part in str(caught.value)


def test_a_key_given_twice_is_refused_and_dotted_keys_nest(tmp_path):
    (tmp_path / "c.yaml").write_text("decode: {fdr: 0.01}\ndecode: {group: shape}\n")
    with pytest.raises(HstflowError, match="line 2 sets decode again"):
        refuse_repeated_keys([tmp_path / "c.yaml"])
    config = load_config({"decode.fdr": 0.01, "decode.group": "shape"}, ROOT)
    assert config["decode"] == {
        "criterion": "mmp",
        "fdr": 0.01,
        "sure": 0.85,
        "group": "shape",
        "large_fold": 1.5,
    }


def test_values_from_the_command_line_get_their_types():
    config = load_config(
        {"model": {"order": "0", "guard": "False"}, "decode": {"fdr": "null"}, "exclude": "001"},
        ROOT,
    )
    assert (
        config["model"]["order"],
        config["model"]["guard"],
        config["decode"]["fdr"],
        config["exclude"],
    ) == (0, False, None, ["001"])


def test_an_order_too_large_is_refused_before_any_job():
    with pytest.raises(HstflowError, match="too large for 4 times; the limit is 2"):
        Plan({"model": {"order": 3}}, ROOT)


def test_the_papers_study_lacks_only_its_paths(monkeypatch):
    monkeypatch.chdir(ROOT)
    with pytest.raises(HstflowError, match="15 problems") as caught:
        Plan(read_yaml(ROOT / "config/paper_study/config.yaml"), ROOT)
    assert str(caught.value).count("has no file") == 15


def test_a_fingerprint_covers_what_the_script_uses_and_no_more():
    rma, report = (
        {path.name for path in files_used(ROOT / "scripts" / name)}
        for name in ("rma.py", "report.py")
    )
    assert {"affy.R", "session.R", "cel.py"} <= rma
    assert {"report.js", "report.css", "report.html.j2"} <= report
    assert not {"recursion.py", "style.py"} & rma


def test_the_list_of_files_for_a_remote_module_is_current():
    folders = ("config", "envs", "scripts", "workflow/rules", "workflow/schemas")
    present = {"workflow/Snakefile"} | {
        str(p.relative_to(ROOT))
        for f in folders
        for p in (ROOT / f).rglob("*")
        if p.is_file() and p.suffix != ".pyc"
    }
    assert set((ROOT / "workflow/files.txt").read_text().split()) == present, "run `make format`"


@pytest.mark.parametrize("package", ["makecdfenv", "pd.clariom.s.human"])
def test_what_bioconda_lacks_on_apple_silicon_is_met_with_what_to_do(monkeypatch, package):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    with pytest.raises(HstflowError, match=rf"{package}.*CONDA_SUBDIR=osx-64"):
        check_bioconda((package,))
    check_bioconda(("mouse4302cdf", "mouse4302.db"))
    monkeypatch.setenv("CONDA_SUBDIR", "osx-64")
    check_bioconda((package,))


@pytest.mark.parametrize(
    ("chip", "known"),
    [("miRNA-4_1", False), ("NewGene-1_0-st", False), ("miRNA-4_0", True), ("S_aureus", True)],
)
def test_a_chip_without_a_package_gets_the_mend_before_conda_is_asked(capsys, chip, known):
    check_bioconda((layout_package(chip),))
    assert ("set cdf to a file" in capsys.readouterr().err) != known


@pytest.mark.parametrize(
    ("arguments", "cores"),
    [([], "all"), (["--profile", "site"], None), (["--executor=slurm"], None)],
)
def test_our_profile_sets_no_cores_for_a_cluster(monkeypatch, arguments, cores):
    monkeypatch.setattr("sys.argv", ["snakemake", *arguments])
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    with (ROOT / "profiles/default/config.yaml").open() as profile:
        settings = yte.process_yaml(profile, require_use_yte=True)
    assert (settings.get("cores"), settings["nolock"]) == (cores, True)


def test_r_reads_no_file_of_the_users_while_conda_builds(monkeypatch, tmp_path):
    (tmp_path / ".Rprofile").write_text("library(absent)\n")
    monkeypatch.setattr("os.environ", environment(HOME=tmp_path))
    start = ["Rscript", "-e", "1"]
    assert subprocess.run(start, env=os.environ, cwd=tmp_path, capture_output=True).returncode
    share_library(ROOT / "scripts", conda=True)
    assert not subprocess.run(start, env=os.environ, cwd=tmp_path, capture_output=True).returncode


def test_the_lock_is_a_posix_lock_which_holds_between_nodes(tmp_path):
    code = "import fcntl; fcntl.lockf(open('lock', 'w'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    with locked(tmp_path / "lock"):
        held = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert b"BlockingIOError" in held.stderr
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
