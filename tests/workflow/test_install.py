"""The wheel, the `hstflow` command, and the workflow as a module."""

import functools
import re
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
import yaml

import installs
from geo_server import SERIES, serving, tiny_series
from helpers import ROOT, environment, jobs_in, read_tsv, snakemake, write_cdf, write_tiny_study
from hstflow.driver.config import load_config, read_yaml


@pytest.fixture(scope="module")
def hstflow(tmp_path_factory):
    """Runs the command from an installed wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    only_it = ["--no-deps", "--no-index", "--target", folder / "site"]
    installs.run(sys.executable, "-m", "pip", "install", *only_it, installs.build_wheel(folder))

    def run(cwd, *arguments, ok=True):
        done = subprocess.run(
            [folder / "site/bin/hstflow", *arguments],
            cwd=cwd,
            env=environment(PYTHONPATH=folder / "site"),
            capture_output=True,
            text=True,
        )
        assert (done.returncode == 0) == ok, done.stderr
        return done.stdout + done.stderr

    return run


def test_run_plans_the_example_in_the_current_folder(hstflow, tmp_path):
    assert {"example", "rma", "report"} <= jobs_in(hstflow(tmp_path, "run", "-n"))


def test_keys_prints_every_key_with_its_meaning_as_a_valid_config(hstflow, tmp_path):
    printed = hstflow(tmp_path, "keys")
    shown = yaml.safe_load(printed)
    assert load_config(shown, ROOT) == load_config({}, ROOT)
    schema = read_yaml(ROOT / "workflow/schemas/config.schema.yaml")
    for name, rule in schema["properties"].items():
        assert name in shown
        for key in rule.get("properties", [name]):
            assert re.search(rf"^ *{key}: .* # \w", printed, re.M), key
    assert "docs/" not in printed


def test_init_drafts_a_study_from_a_folder_and_never_overwrites(hstflow, tmp_path):
    write_tiny_study(tmp_path / "data")
    for i, path in enumerate(sorted((tmp_path / "data/cel").iterdir())):
        path.rename(path.with_name(f"mouse{i}_{5 * (i // 3)}h_rep{i % 3}.CEL.gz"))
    assert "a guess" in hstflow(tmp_path, "init", "data/cel")
    assert set(read_tsv(tmp_path / "samples.tsv")["time"]) == {"0h", "5h", "10h", "15h"}
    assert "config.yaml exists" in hstflow(tmp_path, "init", "data/cel", ok=False)
    hstflow(tmp_path, "run", "expression", "--config", "cdf=data/Tiny.CDF")
    assert (tmp_path / "results/expression.h5ad").exists()


def test_init_drafts_a_study_from_geo_and_run_fetches_only_its_rows(hstflow, tmp_path):
    write_cdf(tmp_path / "Tiny.CDF")
    with serving(tiny_series()) as server:
        hstflow(tmp_path, "init", SERIES, "--geo-url", server.url)
        (tmp_path / "samples.tsv").write_text(
            "".join((tmp_path / "samples.tsv").read_text().splitlines(True)[:5])
        )
        hstflow(tmp_path, "run", "check", "--config", "cdf=Tiny.CDF")
    assert len(server.requests) == 1 + 4


@pytest.mark.parametrize("remote", [False, True])
def test_as_a_module(tmp_path, remote):
    config = write_tiny_study(tmp_path)
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=ROOT)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        source = f"http://127.0.0.1:{server.server_port}" if remote else ROOT
        (tmp_path / "Snakefile").write_text(
            f"module hst:\n    snakefile: '{source}/workflow/Snakefile'\n    config: config['hst']\n\nuse rule * from hst as hst_*\n"
        )
        (tmp_path / "outer.yaml").write_text(yaml.safe_dump({"hst": config, "another": 1}))
        try:
            snakemake(
                tmp_path,
                "hst_expression",
                "--configfile",
                "outer.yaml",
                "--cores",
                "1",
                root=tmp_path,
            )
        finally:
            server.shutdown()
    assert (tmp_path / "results/expression.h5ad").exists()


def test_a_module_refuses_a_second_run_and_ends_with_its_summary(tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(write_tiny_study(tmp_path)))
    # As snakedeploy leaves it, with the copied profile that turns Snakemake's own lock off.
    (tmp_path / "Snakefile").write_text(
        f"module hstflow:\n    snakefile: '{ROOT}/workflow/Snakefile'\n    config: config\n\nuse rule * from hstflow\n"
    )
    shutil.copytree(ROOT / "profiles", tmp_path / "profiles")
    run = functools.partial(snakemake, tmp_path, "--configfile=study.yaml", root=tmp_path)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(run)
        while not (tmp_path / "results/logs/check.log").exists() and not first.done():
            time.sleep(0.05)
        assert "Another run is working" in run(ok=False)
        assert "Another run is working" in run(ok=False, root=ROOT)
        run("-n")
    assert first.result().count("probe sets change over time.") == 1
    assert f"Open {tmp_path}/results/report.html" in first.result()
