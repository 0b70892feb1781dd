"""Small generated studies, and ways to run Snakemake and R on them."""

import gzip
import os
import re
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from hstflow.inputs.arrays.intensities import xda_bytes
from hstflow.model.design import Design
from hstflow.model.scenario import paper_parameters, simulate

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
needs_data = pytest.mark.public_data

# R inside the test process changes variables that would mislead the programs that tests start.
PRISTINE = dict(os.environ)

SIDE, SETS, PAIRS = 72, 320, 8
HOSTILE = ["=1+1", "<script>alert(1)</script>", "a b;c", 'x"); q("', "{x}$a_b$/é"]


def snakemake(folder, *arguments, config=None, root=ROOT, ok=True, command=None, **options):
    """Runs in `folder`, and returns everything printed."""
    Path(folder).mkdir(exist_ok=True)
    options.setdefault("env", PRISTINE)
    line = [
        *(command or [sys.executable, "-m", "snakemake"]),
        *arguments,
        "-s",
        root / "Snakefile",
        "-d",
        folder,
    ]
    if config is not None:
        (folder / "study.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
        line += ["--configfile", folder / "study.yaml"]
    done = subprocess.run(
        line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, cwd=folder, **options
    )
    assert (done.returncode == 0) == ok, done.stdout
    return done.stdout


def run_hstflow(folder, config, *arguments, ok=True):
    """`hstflow run`, from this checkout. Returns everything printed."""
    (folder / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "hstflow.cli", "run", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=folder,
        env=environment(PYTHONPATH=ROOT / "scripts"),
    )
    assert (done.returncode == 0) == ok, done.stdout
    return done.stdout


def jobs_in(output):
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", output, re.M))


def planned(folder, config, *targets, **options):
    """The rules that a run would start, less the one that only names the targets."""
    return jobs_in(snakemake(folder, *targets, "-n", config=config, **options)) - {"all", "hstflow"}


def tables_in(folder):
    """Every table in view, by its path."""
    results, found = folder / "results", {}
    for path in [*results.rglob("*.tsv"), *results.rglob("*.gmt"), *results.rglob("fit.json")]:
        name = path.relative_to(results)
        if name.parts[0] not in ("superseded", "benchmarks", "work"):
            found[str(name)] = path.read_bytes()
    return found


def copy_of_the_code(folder):
    """As a new install leaves it, with every file's date new."""
    unwanted = shutil.ignore_patterns(".*", "results", "resources", "tests", "__pycache__")
    return shutil.copytree(ROOT, folder, ignore=unwanted, copy_function=shutil.copyfile)


def swap(first, second):
    spare = first.rename(first.with_name("spare"))
    second.rename(first)
    spare.rename(second)


def replace_in(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def rscript(code, *arguments, **options):
    options.setdefault("env", PRISTINE)
    done = subprocess.run(
        ["Rscript", "-e", f"args <- commandArgs(TRUE); {code}", *map(str, arguments)],
        capture_output=True,
        text=True,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def read_tsv(path, **options):
    return pd.read_csv(path, sep="\t", keep_default_na=False, na_values=[""], **options)


def environment(**changes):
    return PRISTINE | {name: str(value) for name, value in changes.items()}


def simulated_frame(genes=600, replicates=(3, 3, 3, 3), seed=0, size=2.0):
    """A log2 DataFrame of genes by samples, each sample's time, and the truth."""
    design = Design.independent(list(replicates))
    data = simulate(paper_parameters(size), design, genes, 0.05, np.random.default_rng(seed))
    names = [f"s{i:02}" for i in range(len(design.time))]
    return (
        pd.DataFrame(data.values, [f"g{i}" for i in range(genes)], names),
        list(design.time),
        data,
    )


def simulated_groups(design, genes, seed=0):
    """Arms a and b, with four replicates at four times: a frame, a sheet, and b less a."""
    rng, parameters = np.random.default_rng(seed), paper_parameters(2.0)
    common = 8 + rng.normal(0, 1, (genes, 1)) + parameters.sample(genes, rng)[1]
    truth = parameters.sample(genes, rng)[1]
    rows = [(arm, time, k) for arm in "ab" for time in range(4) for k in range(4)]
    sheet = pd.DataFrame(rows, columns=["arm", "time", "replicate"])
    sheet["sample"] = [f"s{i:02}" for i in range(32)]
    in_b = (sheet["arm"] == "b").to_numpy()
    if "shared" in design:
        sheet.loc[sheet["time"] == 0, "arm"] = "start"
    else:
        truth += rng.normal(0, 2, (genes, 1)) * (rng.random((genes, 1)) < 0.1)
    noise = rng.normal(size=(genes, 32)) * np.sqrt(0.05 * 8 / rng.chisquare(8, (genes, 1)))
    values = common[:, sheet["time"]] + truth[:, sheet["time"]] * in_b + noise
    blocks = {
        "paired": ("subject", sheet["replicate"]),
        "nested": ("subject", sheet["replicate"] + 4 * in_b),
        "shared by subjects": ("subject", sheet["replicate"] + 4 * in_b),
        "batches": ("batch", (sheet["replicate"] + in_b) // 3),
    }
    if design in blocks:
        column, codes = blocks[design]
        sheet[column] = codes
        values += rng.normal(0, 0.4, (genes, 8))[:, codes]
    frame = pd.DataFrame(values, [f"g{i}" for i in range(genes)], sheet["sample"])
    return frame, sheet.drop(columns="replicate"), truth


def text_cel(values, chip="Tiny"):
    head = xda_bytes(values, SIDE, chip)
    header = head[24 : 24 + struct.unpack_from("<i", head, 20)[0]].decode("latin-1")
    cells = "".join(f"{i % SIDE}\t{i // SIDE}\t{v:.1f}\t1.0\t16\n" for i, v in enumerate(values))
    tail = "".join(
        f"\n[{name}]\nNumberCells=0\nCellHeader=X\tY\n" for name in ("MASKS", "OUTLIERS")
    )
    return (
        f"[CEL]\nVersion=3\n\n[HEADER]\n{header}\n[INTENSITY]\nNumberCells={len(values)}\n"
        f"CellHeader=X\tY\tMEAN\tSTDV\tNPIXELS\n{cells}{tail}"
    ).encode("latin-1")


def write_cdf(path, name="Tiny"):
    """A text CDF in which probe set s has its perfect matches at cells 2 * (s + SETS * pair)."""
    lines = ["[CDF]", "Version=GC3.0", "", "[Chip]", f"Name={name}", f"Rows={SIDE}", f"Cols={SIDE}"]
    lines += [f"NumberOfUnits={SETS}", f"MaxUnit={SETS}", "NumQCUnits=0", "ChipReference=", ""]
    columns = "X Y PROBE FEAT QUAL EXPOS POS CBASE PBASE TBASE ATOM INDEX CODONIND CODON REGIONTYPE REGION"
    for unit in range(1, SETS + 1):
        sizes = [f"NumAtoms={PAIRS}", f"NumCells={2 * PAIRS}"]
        lines += [
            f"[Unit{unit}]",
            "Name=NONE",
            "Direction=1",
            *sizes,
            f"UnitNumber={unit}",
            "UnitType=3",
            "NumberBlocks=1",
            "",
        ]
        lines += [
            f"[Unit{unit}_Block1]",
            f"Name=p{unit:03}_at",
            "BlockNumber=1",
            *sizes,
            "StartPosition=0",
            "StopPosition=7",
        ]
        lines.append("CellHeader=" + "\t".join(columns.split()))
        for k in range(2 * PAIRS):
            cell = 2 * (unit - 1 + SETS * (k // 2)) + k % 2
            fields = [
                cell % SIDE,
                cell // SIDE,
                "N",
                "control",
                f"p{unit:03}_at",
                k // 2,
                13,
                "A",
                "TA"[k % 2],
                "A",
                k // 2,
                cell,
                -1,
                -1,
                99,
                "",
            ]
            lines.append(f"Cell{k + 1}=" + "\t".join(map(str, fields)))
        lines.append("")
    Path(path).write_text("\n".join(lines) + "\n")


def tiny_arrays(seed=0):
    """Twelve arrays' intensities, three at each of four times."""
    rng, frame = np.random.default_rng(seed), simulated_frame(SETS, seed=seed)[0]
    affinity, arrays = rng.normal(0, 0.7, (PAIRS, SETS)), []
    for _, expression in frame.items():
        values = 60 * 2 ** rng.normal(0, 0.2, SIDE**2)
        signal = expression.to_numpy() + affinity + rng.normal(0, 0.1, affinity.shape)
        values[: 2 * SETS * PAIRS : 2] += 2 ** signal.ravel()
        arrays.append(values.round().astype(np.float32))
    return arrays


def write_tiny_study(folder, seed=0, chip="Tiny"):
    """Returns its config."""
    (folder / "cel").mkdir(parents=True)
    rows = ["sample\ttime\tfile"]
    for i, values in enumerate(tiny_arrays(seed)):
        (folder / f"cel/s{i:02}.CEL.gz").write_bytes(
            gzip.compress(xda_bytes(values, SIDE, chip), mtime=0)
        )
        rows.append(f"s{i:02}\td{2 * (i // 3)}\tcel/s{i:02}.CEL.gz")
    (folder / "samples.tsv").write_text("\n".join(rows) + "\n")
    write_cdf(folder / "Tiny.CDF", chip)
    terms = ["GO:0006260", "GO:0006412", "GO:0007049"]
    lines = [f"p{i:03}_at\tSym{i}\t{i}\t{terms[i % 3]}\n" for i in range(1, SETS + 1)]
    (folder / "annotation.tsv").write_text("id\tsymbol\tentrez\tgo\n" + "".join(lines))
    names = {"samples": "samples.tsv", "cdf": "Tiny.CDF", "annotation": "annotation.tsv"}
    return names | {"figures": {"dpi": 60, "formats": ["png"]}}
