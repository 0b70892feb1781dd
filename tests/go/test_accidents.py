"""Annotation must not match by accident, and must still match where it is right."""

import lzma
import re
import sqlite3
import tarfile
from contextlib import closing

import numpy as np
import pytest

from helpers import DATA, needs_data, read_tsv, rscript
from hstflow.errors import HstflowError
from hstflow.go.matching import find_entries
from hstflow.inputs.annotation.sources import read_platform_table

HUMAN = "org.Hs.eg.db"


@pytest.fixture(scope="module")
def database():
    return rscript("cat(system.file('extdata/org.Hs.eg.sqlite', package = 'org.Hs.eg.db'))")


@pytest.fixture(scope="module")
def genes(database):
    """Six hundred real human genes' symbols, by Entrez id."""
    with closing(sqlite3.connect(f"file:{database}?immutable=1", uri=True)) as db:
        rows = db.execute("SELECT gene_id, symbol FROM genes JOIN gene_info USING (_id)").fetchall()
    rows = [row for row in rows if int(row[0]) < 60_000]
    return dict(rows[i] for i in np.random.default_rng(0).choice(len(rows), 600, replace=False))


def entries(source, ids, chip=""):
    return find_entries(str(source), dict.fromkeys(ids, ""), chip).entries


def table_of(path, rows):
    path.write_text("".join("\t".join(row) + "\n" for row in [("id", "symbol", "entrez"), *rows]))
    return path


@pytest.mark.parametrize("form", ["{}", "{}_at"])
def test_entrez_ids_map_even_if_a_fifth_have_been_withdrawn(genes, form):
    ids = [form.format(number) for number in [*genes, *range(10**9, 10**9 + 150)]]
    found = entries(HUMAN, ids)
    assert [found[name].symbols for name in ids[:600]] == [{symbol} for symbol in genes.values()]


@pytest.mark.parametrize(
    "ids",
    [
        [str(row) for row in range(1, 600)],
        [f"{number}_at" for number in range(5000, 5600)],
        [
            f"{number}_{'s_' * (number % 5 == 0)}at"
            for number in [*range(1000, 1200), *range(31307, 31700)]
        ],
    ],
)
def test_numbers_that_only_look_like_entrez_ids_are_refused(ids):
    with pytest.raises(
        HstflowError, match=r"would name the wrong genes.*annotation to hgu95av2\.db"
    ):
        entries(HUMAN, ids, "HG_U95Av2")


def test_a_table_of_entrez_ids_refuses_row_numbers_and_one_of_features_takes_them(genes, tmp_path):
    of_genes = table_of(
        tmp_path / "a.tsv", [(gene, symbol, gene) for gene, symbol in genes.items()]
    )
    with pytest.raises(HstflowError, match="would name the wrong genes"):
        entries(of_genes, map(str, range(1, 30_000)))
    assert (
        len(entries(of_genes, [*list(genes)[:400], *map(str, range(10**6, 10**6 + 5000))])) == 400
    )
    features = [(str(2 * row), symbol, gene) for row, (gene, symbol) in enumerate(genes.items())]
    assert len(entries(table_of(tmp_path / "b.tsv", features), map(str, range(500)))) == 250


def test_brainarrays_ids_are_not_taken_for_a_chips_own(genes, tmp_path):
    own = [(f"{number}_at", f"S{number}", "1") for number in range(1000, 2100)]
    with pytest.raises(HstflowError, match="would name the wrong genes"):
        entries(table_of(tmp_path / "chip.tsv", own), [f"{gene}_at" for gene in genes])


def test_another_species_symbols_are_refused_and_capitals_alone_are_not(genes, tmp_path):
    as_mouse = [
        symbol.capitalize()
        for symbol in genes.values()
        if not re.match(r"C\w+orf|HLA-|LINC", symbol)
    ]
    with pytest.raises(HstflowError, match="as another species would"):
        entries(HUMAN, as_mouse)
    telling = [f"24100{k}H02Rik" for k in range(10, 30)]
    with pytest.raises(HstflowError, match=r"another species, whose package is org\.Mm\.eg\.db"):
        entries(HUMAN, [name.upper() for name in [*as_mouse, *telling]])
    mouse = table_of(
        tmp_path / "a.tsv", [(name.upper(), name, "") for name in [*as_mouse, *telling]]
    )
    assert (
        len(entries(mouse, [name.upper() for name in [*as_mouse, *telling]])) == len(as_mouse) + 20
    )


def packed(folder, name, content):
    database = folder / name / "inst/extdata/data.sqlite"
    database.parent.mkdir(parents=True)
    database.write_bytes(content)
    with tarfile.open(folder / f"{name}_1.0.tar.gz", "w:gz", compresslevel=1) as archive:
        archive.add(folder / name, name)
    return folder / f"{name}_1.0.tar.gz"


@needs_data
def test_a_chip_packages_tarball_is_read(tmp_path):
    content = lzma.decompress((DATA / "annotation/hgu133plus2.sqlite.xz").read_bytes())
    tarball = packed(tmp_path, "hgu133plus2.db", content)
    found = entries(tarball, ["202431_s_at", "201000_at", "1007_s_at"])
    assert (found["202431_s_at"].symbols, found["202431_s_at"].genes) == ({"MYC"}, {"4609"})
    assert "GO:0045944" in found["202431_s_at"].terms
    assert len(found["1007_s_at"].genes) == 2
    ids = ids_of_case("annotation-db-file")
    assert sum(bool(entry.symbols) for entry in entries(tarball, ids).values()) > len(ids) / 4


def ids_of_case(name):
    return list(read_tsv(DATA / "array_cases" / name / "matrix.tsv").iloc[:, 0])


@needs_data
def test_an_old_chips_probe_sets_are_refused_with_the_mend():
    with pytest.raises(HstflowError, match=r"\.db"):
        entries(HUMAN, ids_of_case("probe-sets-as-entrez"))


@needs_data
def test_a_clariom_platform_table_gives_its_symbols():
    ids = ids_of_case("clariom-platform-table")
    found = entries(DATA / "array_cases/clariom-platform-table/platform.txt", ids)
    assert [found[name].symbols for name in ids] == [{f"SIM{i}"} for i in range(len(ids))]


def test_an_organisms_database_is_read_and_a_damaged_tarball_is_named(database, genes, tmp_path):
    assert entries(database, ["3575"])["3575"].symbols == {"IL7R"}
    with pytest.raises(HstflowError, match=r"x\.db_1\.0\.tar\.gz: it holds no annotation database"):
        entries(packed(tmp_path, "x.db", b"not one"), genes)


def test_symbols_inside_another_column(tmp_path):
    title = "NM_1 // RefSeq // Homo sapiens a (b) protein ({}), transcript variant 2, mRNA. // chr1"
    rows = {
        "one": f"{title.format('AB1')} /// ENST1 // ENSEMBL // a protein (putative) // chr1",
        "two": f"{title.format('AB1')} /// NR_2 // RefSeq // Homo sapiens c (C-AS1), long non-coding RNA. // chr1",
        "assigned": "NM_3 // CD4 // CD4 molecule // 12p13 // 920",
        "none": "--- // --- // control",
    }
    lines = [
        "ID\tprobeset_id\tSPOT_ID",
        *(f"{name}\t{name}\t{cell}" for name, cell in rows.items()),
    ]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    found = read_platform_table(tmp_path / "a.txt").entries
    assert [entry.symbols for entry in found.values()] == [
        {"AB1"},
        {"AB1", "C-AS1"},
        {"CD4"},
        set(),
    ]
