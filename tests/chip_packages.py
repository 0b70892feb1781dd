"""Builds hu6800cdf, and a small hu6800.db over org.Hs.eg.db, as Bioconductor lays them out."""

import sqlite3
import subprocess
from contextlib import closing

from helpers import environment, rscript

ON_LOAD = """
.onLoad <- function(libname, pkgname) {
  file <- system.file("extdata", "hu6800.sqlite", package = pkgname, lib.loc = libname)
  made <- list(
    hu6800.db = AnnotationDbi::loadDb(file, packageName = pkgname),
    hu6800ORGPKG = "org.Hs.eg",
    hu6800_dbfile = function() file
  )
  list2env(made, asNamespace(pkgname))
  namespaceExport(asNamespace(pkgname), names(made))
}
"""
METADATA = {
    "Db type": "ChipDb",
    "Supporting package": "AnnotationDbi",
    "DBSCHEMA": "HUMANCHIP_DB",
    "DBSCHEMAVERSION": "2.1",
    "ORGANISM": "Homo sapiens",
    "SPECIES": "Human",
    "CENTRALID": "ENTREZID",
    "TAXID": "9606",
}


def install_hu6800_packages(folder):
    """Returns the R library that holds them."""
    printed = rscript(
        "writeLines(readLines(system.file('extdata/Hu6800.CDF.gz', package = 'makecdfenv')), 'Hu6800.CDF');"
        "library(makecdfenv); made <- make.cdf.package('Hu6800.CDF', 'hu6800cdf', species = 'Homo_sapiens', verbose = FALSE);"
        "load('hu6800cdf/data/hu6800cdf.rda'); cat('\\n', system.file('DBschemas', package = 'AnnotationDbi'), ls(hu6800cdf))",
        cwd=folder,
    )
    schemas, *probes = printed.splitlines()[-1].split()
    package = folder / "hu6800.db"
    for part in ("R", "inst/extdata"):
        (package / part).mkdir(parents=True)
    (package / "R/zzz.R").write_text(ON_LOAD)
    (package / "NAMESPACE").write_text("import(AnnotationDbi)\n")
    (package / "DESCRIPTION").write_text(
        "Package: hu6800.db\nVersion: 0.1\nDepends: AnnotationDbi, org.Hs.eg.db\nbiocViews: ChipName\n"
    )
    genes = {"M29696_at": ["3575"], "M22898_at": ["7157", "596"]}
    rows = [
        (p, gene, int(len(genes.get(p, ())) > 1)) for p in probes for gene in genes.get(p, [None])
    ]
    with (
        closing(sqlite3.connect(package / "inst/extdata/hu6800.sqlite")) as db,
        db,
        open(f"{schemas}/schemas_2.1/HUMANCHIP_DB.sql") as schema,
    ):
        db.executescript("".join(line for line in schema if "sqlite_stat1" not in line))
        db.executemany("INSERT INTO metadata VALUES (?, ?)", METADATA.items())
        db.executemany("INSERT INTO probes VALUES (?, ?, ?)", rows)
    (folder / "library").mkdir()
    install = [
        "R",
        "CMD",
        "INSTALL",
        "--no-test-load",
        "--no-docs",
        "--no-byte-compile",
        "-l",
        "library",
        "hu6800cdf",
        "hu6800.db",
    ]
    subprocess.run(install, cwd=folder, env=environment(), check=True, capture_output=True)
    return folder / "library"
