"""Builds chip packages as Bioconductor lays them out, around small or real databases."""

import lzma
import sqlite3
import subprocess
from contextlib import closing
from functools import cache
from pathlib import Path

from helpers import environment, rscript

ANNOTATION_CODE = """
.onLoad <- function(libname, pkgname) {
  file <- system.file("extdata", "data.sqlite", package = pkgname, lib.loc = libname)
  made <- list(AnnotationDbi::loadDb(file, packageName = pkgname), "%s", function() file)
  names(made) <- c(pkgname, paste0(sub(".db$", "", pkgname), c("ORGPKG", "_dbfile")))
  list2env(made, asNamespace(pkgname))
  namespaceExport(asNamespace(pkgname), names(made))
}
"""
# As in pdInfoBuilder's template, the database's path is that of R's staging folder, which is gone,
# until the package is attached.
DESIGN_CODE = """
where <- new.env()
.onAttach <- function(libname, pkgname) {
  where$file <- system.file("extdata", "data.sqlite", package = pkgname, lib.loc = libname)
}
.onLoad <- function(libname, pkgname) {
  .onAttach(libname, pkgname) # a real one makes its object while it is being installed
  connect <- function() DBI::dbConnect(RSQLite::SQLite(), where$file)
  design <- methods::new(
    methods::getClass("%s", where = asNamespace("oligoClasses")), getdb = connect,
    geometry = c(%dL, %dL), annotation = pkgname, manufacturer = "Affymetrix"
  )
  where$file <- "00LOCK/00new/extdata/data.sqlite"
  assign(pkgname, design, asNamespace(pkgname))
  namespaceExport(asNamespace(pkgname), pkgname)
}
"""


def _install(library, name, depends, code, database):
    """Returns the installed database, which may still be filled."""
    source = library.parent / "sources" / name
    for part in ("R", "inst/extdata"):
        (source / part).mkdir(parents=True)
    (source / "R/zzz.R").write_text(code)
    (source / "NAMESPACE").write_text(f"import({depends[0]})\n")
    (source / "DESCRIPTION").write_text(
        f"Package: {name}\nVersion: 0.1\nDepends: {', '.join(depends)}\nbiocViews: ChipName\n"
    )
    (source / "inst/extdata/data.sqlite").write_bytes(
        lzma.decompress(database.read_bytes()) if database else b""
    )
    _r_install(library, source)
    return library / name / "extdata/data.sqlite"


def _r_install(library, source):
    library.mkdir(exist_ok=True)
    quick = ["--no-test-load", "--no-docs", "--no-byte-compile", "--no-R"]
    done = subprocess.run(
        ["R", "CMD", "INSTALL", *quick, "-l", library, source],
        env=environment(R_LIBS=library),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    if (source / "R/zzz.R").exists():  # as plain source, which spares loading every dependency
        (library / source.name / "R").mkdir(exist_ok=True)
        (library / source.name / "R" / source.name).write_text((source / "R/zzz.R").read_text())


@cache
def _schemas():
    return Path(rscript("cat(system.file('DBschemas/schemas_2.1', package = 'AnnotationDbi'))"))


def install_annotation(library, name, organism, database=None, schema=None, about=None, **tables):
    """From an xz-compressed `database`, or from AnnotationDbi's `schema` and these tables' rows."""
    chip = name != f"{organism}.db"
    depends = ["AnnotationDbi", f"{organism}.db"] if chip else ["AnnotationDbi"]
    path = _install(library, name, depends, ANNOTATION_CODE % organism, database)
    if database:
        return
    species, central = about
    metadata = {
        "Db type": "ChipDb" if chip else "OrgDb",
        "Supporting package": "AnnotationDbi",
        "DBSCHEMA": schema,
        "DBSCHEMAVERSION": "2.1",
        "ORGANISM": species,
        "CENTRALID": central,
    }
    with closing(sqlite3.connect(path)) as db, db, open(_schemas() / f"{schema}.sql") as lines:
        db.executescript("".join(line for line in lines if "sqlite_stat1" not in line))
        for table, rows in (tables | {"metadata": list(metadata.items())}).items():
            db.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
        if not chip:
            branches = (
                f"SELECT *, '{b.upper()}' AS ontology FROM go_{b}" for b in ("bp", "mf", "cc")
            )
            db.execute(f"CREATE VIEW IF NOT EXISTS go AS {' UNION '.join(branches)}")


def install_design(library, name, kind, database, side=548):
    return _install(library, name, ["oligo", "RSQLite"], DESIGN_CODE % (kind, side, side), database)


def install_hu6800_packages(library):
    printed = rscript(
        "writeLines(readLines(system.file('extdata/Hu6800.CDF.gz', package = 'makecdfenv')), 'Hu6800.CDF');"
        "library(makecdfenv); made <- make.cdf.package('Hu6800.CDF', 'hu6800cdf', species = 'Homo_sapiens', verbose = FALSE);"
        "load('hu6800cdf/data/hu6800cdf.rda'); cat('\\n', ls(hu6800cdf))",
        cwd=library.parent,
    )
    _r_install(library, library.parent / "hu6800cdf")
    genes = {"M29696_at": ["3575"], "M22898_at": ["7157", "596"]}
    rows = [
        (probe, gene, int(len(genes.get(probe, ())) > 1))
        for probe in printed.splitlines()[-1].split()
        for gene in genes.get(probe, [None])
    ]
    install_annotation(
        library,
        "hu6800.db",
        "org.Hs.eg",
        schema="HUMANCHIP_DB",
        about=("Homo sapiens", "ENTREZID"),
        probes=rows,
    )


def install_whole_transcript_packages(library, folder):
    """The Clariom S annotation is made up: two of its clusters are given human genes."""
    clariom = folder / "Clariom_S_Mouse/pd.clariom.s.mouse.sqlite.xz"
    install_design(library, "pd.clariom.s.mouse", "AffyExpressionPDInfo", clariom)
    mock = folder / "mock_gene_st/pd.mockgene.1.0.st.v1.sqlite.xz"
    install_design(library, "pd.mockgene.1.0.st.v1", "AffyGenePDInfo", mock)
    with closing(sqlite3.connect(library / "pd.clariom.s.mouse/extdata/data.sqlite")) as db:
        names = [name for (name,) in db.execute("SELECT man_fsetid FROM featureSet")]
    genes = {"TC0100000014.mm.2": "3575", "MG-1-pos-10338074_st": "596"}
    rows = [(name, genes.get(name), 0) for name in names]
    install_annotation(
        library,
        "clariomsmousetranscriptcluster.db",
        "org.Hs.eg",
        schema="HUMANCHIP_DB",
        about=("Homo sapiens", "ENTREZID"),
        probes=rows,
    )
