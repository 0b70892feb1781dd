"""From the chip named in a CEL header to its Bioconductor packages."""

import re
from collections.abc import Mapping

from hstflow.errors import HstflowError
from hstflow.inputs.cel import CelHeader, read_header

WITH_ANNOTATION = frozenset(
    """
    ag ath1121501 bovine canine canine2 celegans chicken drosgenome1 drosophila2 ecoli2 hcg110
    hgfocus hgu133a hgu133a2 hgu133b hgu133plus2 hgu219 hgu95a hgu95av2 hgu95b hgu95c hgu95d hgu95e
    hthgu133a hthgu133b hthgu133pluspm htmg430a htmg430pm hu35ksuba hu35ksubb hu35ksubc hu35ksubd
    hu6800 mgu74a mgu74av2 mgu74b mgu74bv2 mgu74c mgu74cv2 moe430a moe430b mouse4302 mouse430a2
    mu11ksuba mu11ksubb porcine rae230a rae230b rat2302 rgu34a rgu34b rgu34c rnu34 rtu34 u133x3p
    yeast2 ygs98 zebrafish
    """.split()
)
KNOWN = WITH_ANNOTATION | frozenset(
    """
    barley1 cotton ecoli maize medicago plasmodiumanopheles poplar primeview rhesus rice soybean
    test3 tomato vitisvinifera wheat xenopuslaevis
    """.split()
)
# affy's own table of CDF files whose inner name is not the chip's.
_ALIASES = {"3101a03": "hu6800", "ecoligenome": "ecoli"}
_WHOLE_TRANSCRIPT = re.compile(r"[-_]st([-_]v\d+)?$|^[HMR]TA[-_]|^Clariom", re.I)
_PACKAGE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9.]*[A-Za-z0-9]")


def short_name(chip: str) -> str:
    name = re.sub(r"[^a-z0-9]", "", chip.lower())
    return _ALIASES.get(name, name)


def cdf_package(chip: str) -> str:
    return f"{short_name(chip)}cdf"


def annotation_package(chip: str) -> str | None:
    return f"{short_name(chip)}.db" if short_name(chip) in WITH_ANNOTATION else None


def conda_name(package: str) -> str:
    return f"bioconductor-{package.lower()}"


def is_package(setting: str) -> bool:
    """Whether a `cdf` or `annotation` setting names a package, and not a file."""
    return bool(_PACKAGE_NAME.fullmatch(setting)) and (
        setting.endswith(".db") or (setting.endswith("cdf") and "." not in setting)
    )


def names_another_chip(cdf_name: str, chip: str) -> bool:
    """Custom CDFs start with their chip's name, as in mouse4302mmentrezgcdf."""
    name, own = short_name(cdf_name), short_name(chip)
    named = [
        k
        for k in KNOWN | {own}
        if name.startswith(k) and (len(k) > 4 or name[len(k) :] in ("", "cdf"))
    ]
    return bool(own and named) and max(named, key=len) != own


def chip_problems(headers: Mapping[str, CelHeader], cdf_given: bool) -> list[str]:
    """Why these arrays cannot go through RMA together."""
    sizes = {(h.columns, h.rows): h.chip for h in headers.values() if h.chip}
    files: dict[str, list[str]] = {}
    for path, header in headers.items():
        chip = header.chip or sizes.get((header.columns, header.rows), "unnamed chip")
        files.setdefault(f"{chip} ({header.columns} x {header.rows})", []).append(path)
    problems = []
    if len({short_name(kind) for kind in files}) > 1:
        groups = "".join(f"\n      {kind}: {', '.join(paths)}" for kind, paths in files.items())
        problems.append(
            f"the arrays are of several chip types. Analyse one type at a time:{groups}"
        )
    for chip in sorted({h.chip for h in headers.values() if _WHOLE_TRANSCRIPT.search(h.chip)}):
        problems.append(
            f"{chip} is a Gene ST, Exon or HTA chip, which affy cannot summarise correctly. "
            "Run RMA with Bioconductor's oligo, and give its table as matrix."
        )
    if not cdf_given:
        problems += [
            f"{path}: the header names no chip. Set cdf to the chip's CDF file or package."
            for path, header in headers.items()
            if not header.chip
        ]
    return problems


def chip_of(files: list[str]) -> str:
    """Empty if the files do not agree on a chip that affy can take; the check job then says why."""
    try:
        headers = {path: read_header(path) for path in files}
    except HstflowError:
        return ""
    usable = headers and not chip_problems(headers, cdf_given=True)
    return max(header.chip for header in headers.values()) if usable else ""
