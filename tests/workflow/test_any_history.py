"""Whatever was done to a folder before, its results are those of a run from nothing."""

import gzip
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml

from helpers import (
    ROOT,
    SIDE,
    copy_of_the_code,
    environment,
    replace_in,
    snakemake,
    swap,
    tables_in,
    tiny_arrays,
    write_tiny_study,
)
from hstflow.files import sha256
from hstflow.inputs.arrays.intensities import xda_bytes

TABLES = ("clusters", "enrich", "qc")
SEEDS = os.environ.get("HSTFLOW_SEEDS", "0").split()  # give more for a longer search
EDITS_A_ROUND = 5


@dataclass
class Lab:
    folder: Path
    config: dict
    code: Path
    rng: random.Random

    def arrays(self, count):
        return self.rng.sample(sorted(self.folder.glob("*/s??.CEL.gz")), count)


def correct_a_time(lab):
    replace_in(lab.folder / "samples.tsv", "s02\td0", "s02\td2")


def shuffle_the_sheet(lab):
    header, *rows = (lab.folder / "samples.tsv").read_text().splitlines()
    (lab.folder / "samples.tsv").write_text("\n".join([header, *lab.rng.sample(rows, len(rows))]))


def exclude_an_array(lab):
    lab.config["exclude"] = [lab.arrays(1)[0].name[:3]]


def change_the_model(lab):
    lab.config["model"] = lab.rng.choice([{"order": 0}, {"drift": False}, {"min_change": 0.3}])


def change_the_list(lab):
    lab.config["decode"] = {"fdr": lab.rng.choice([0.001, 0.2])}


def swap_two_arrays(lab):
    swap(*lab.arrays(2))


def restore_an_older_array(lab):
    (path,) = lab.arrays(1)
    path.write_bytes(gzip.compress(xda_bytes(lab.rng.choice(tiny_arrays(1)), SIDE, "Tiny")))
    os.utime(path, (10**9, 10**9))


def restore_older_annotation(lab):
    replace_in(lab.folder / "annotation.tsv", "Sym1", "Old1")
    os.utime(lab.folder / "annotation.tsv", (10**9, 10**9))


def scramble_the_dates(lab):
    for path in sorted(lab.folder.rglob("*")):
        date = time.time() + lab.rng.uniform(-1e8, 1e8)
        os.utime(path, (date, date))


def rename_the_arrays_folder(lab):
    (lab.folder / "cel").rename(lab.folder / "raw")
    replace_in(lab.folder / "samples.tsv", "cel/", "raw/")


def edit_the_library(lab):
    replace_in(lab.code / "scripts/hstflow/study/tables.py", "GENE_DIGITS = 8", "GENE_DIGITS = 7")


def edit_what_is_compiled(lab):
    replace_in(
        lab.code / "scripts/hstflow/model/warming.py",
        "def compile_model",
        "# new\ndef compile_model",
    )


def copy_without_snakemakes_folder(lab):
    copy = lab.folder.with_name("copy")
    lab.folder = shutil.copytree(lab.folder, copy, ignore=shutil.ignore_patterns(".snakemake"))


def delete_a_result(lab):
    lab.rng.choice(sorted(lab.folder.glob("results/work/*.h5ad"))).unlink()


def damage_a_table(lab):
    (lab.folder / "results/genes.tsv").write_text("id\n")


def delete_the_logs(lab):
    shutil.rmtree(lab.folder / "results/logs")


def restore_a_backup(lab):
    shutil.copytree(lab.code.with_name("backup"), lab.folder / "results", dirs_exist_ok=True)


def unpack_from_a_later_time_zone(lab):
    for path in lab.folder.rglob("*"):
        os.utime(path, (time.time() + 9 * 3600,) * 2)


EDITS = [
    *(correct_a_time, shuffle_the_sheet, exclude_an_array, change_the_model, change_the_list),
    *(swap_two_arrays, restore_an_older_array, restore_older_annotation, scramble_the_dates),
    *(rename_the_arrays_folder, edit_the_library, edit_what_is_compiled),
    *(copy_without_snakemakes_folder, delete_a_result, damage_a_table, delete_the_logs),
    *(restore_a_backup, unpack_from_a_later_time_zone),
]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_edits(tmp_path, seed):
    config = write_tiny_study(tmp_path / "study")
    lab = Lab(tmp_path / "study", config, copy_of_the_code(tmp_path / "code"), random.Random(seed))
    snakemake(lab.folder, *TABLES, config=config, root=lab.code)
    shutil.copytree(lab.folder / "results", tmp_path / "backup")
    edits = lab.rng.sample(EDITS, len(EDITS))
    for first in range(0, len(edits), EDITS_A_ROUND):
        for edit in edits[first : first + EDITS_A_ROUND]:
            edit(lab)
        unwanted = shutil.ignore_patterns("results", ".snakemake")
        fresh = shutil.copytree(lab.folder, tmp_path / f"fresh{first}", ignore=unwanted)
        for folder in (lab.folder, fresh):
            snakemake(folder, *TABLES, config=lab.config, root=lab.code)
        done = [edit.__name__ for edit in edits[: first + EDITS_A_ROUND]]
        assert tables_in(lab.folder) == tables_in(fresh), done


def kill_at_a_new_step(folder, killed_at):
    """Returns False if the run ended without starting one."""
    line = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        ROOT / "Snakefile",
        "--configfile",
        "study.yaml",
    ]
    options = {"env": environment(), "start_new_session": True, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(line, cwd=folder, **options) as run:
        while run.poll() is None:
            if new := {log.name for log in folder.glob("results/logs/*.log")} - killed_at:
                os.killpg(run.pid, signal.SIGKILL)
                killed_at |= new
                return True
            time.sleep(0.01)
    assert run.returncode == 0
    return False


def test_kills_at_every_step_and_a_full_disk_leave_true_results(arrays_run, study):
    folder, config = study
    (folder / "study.yaml").write_text(yaml.safe_dump(config | {"exclude": ["s03"]}))
    for kind in ("logs", "compare", "simulation"):
        shutil.rmtree(folder / "results" / kind)
    assert kill_at_a_new_step(folder, set())

    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    killed_at = set()
    shutil.rmtree(folder / "results/logs")
    while kill_at_a_new_step(folder, killed_at):
        pass
    assert killed_at >= {"rma.log", "fit.log", "clusters.log", "report.log"}

    # A cap on the size of files stands in for a full disk.
    cap = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))}
    again = ("clusters", "--force", "--cores", "1")
    assert "The disk is full" in snakemake(folder, *again, config=config, ok=False, **cap)
    assert not list((folder / "results").glob("*genes.tsv"))
    snakemake(folder, "--cores", "1", config=config)

    expected = tables_in(arrays_run[0])
    assert tables_in(folder) == {
        n: t for n, t in expected.items() if not n.startswith(("compare", "simulation"))
    }
    assert not list(folder.glob("results/**/.part-*"))
    record = json.loads((folder / "results/provenance.json").read_text())
    assert record["config"]["exclude"] == []
    for step in record["steps"]:
        for path, checksum in (step["read"] | step["wrote"]).items():
            assert sha256(folder / path) == checksum, path
