"""From the chip named in a CEL header to its Bioconductor packages."""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import cache

from hstflow.errors import HstflowError
from hstflow.inputs.arrays.cel import CelHeader, read_header

WITH_ANNOTATION = frozenset(
    """
    ag ath1121501 bovine canine canine2 celegans chicken drosgenome1 drosophila2 ecoli2 hcg110
    hgfocus hgu133a hgu133a2 hgu133b hgu133plus2 hgu219 hgu95a hgu95av2 hgu95b hgu95c hgu95d hgu95e
    hthgu133a hthgu133b hthgu133pluspm htmg430a htmg430pm hu35ksuba hu35ksubb hu35ksubc hu35ksubd
    hu6800 mgu74a mgu74av2 mgu74b mgu74bv2 mgu74c mgu74cv2 moe430a moe430b mouse4302 mouse430a2
    mu11ksuba mu11ksubb porcine rae230a rae230b rat2302 rgu34a rgu34b rgu34c rnu34 rtu34 u133x3p
    yeast2 ygs98 zebrafish htrat230pm htratfocus htmg430b mu19ksuba mu19ksubb mu19ksubc
    nugohs1a520180
    """.split()
)
KNOWN = WITH_ANNOTATION | frozenset(
    """
    barley1 cotton ecoli maize medicago plasmodiumanopheles poplar primeview rhesus rice soybean
    test3 tomato vitisvinifera wheat xenopuslaevis bsubtilis citrus ecoliasv2 paeg1a saureus
    sugarcane xlaevis2 xtropicalis mirna10 mirna20 u133aaofav2
    """.split()
)
WITH_TRANSCRIPT_ANNOTATION = frozenset(
    """
    hugene10st hugene11st hugene20st hugene21st mogene10st mogene11st mogene20st mogene21st
    ragene10st ragene11st ragene20st ragene21st huex10st moex10st raex10st hta20 mta10 rta10
    clariomdhuman clariomshuman clariomshumanht clariomsmouse clariomsmouseht clariomsrat
    clariomsratht
    """.split()
)
# Bioconductor's design packages for expression chips that have no CDF package.
_DESIGNS = re.compile(
    r"pd\.((ara|bov|can|chi|cyn|cyr|dro|ele|equ|fel|fin|gui|mar|med|ovi|por|rab|rcn|rhe|rjp|rus|soy"
    r"|zeb)gene\.1\.[01]\.st|(cho|hu|mo|ra)gene\.2\.[01]\.st|(hu|mo|ra)gene\.1\.[01]\.st\.v1"
    r"|huex\.1\.0\.st\.v2|(mo|ra)ex\.1\.0\.st\.v1|hta\.2\.0|[mr]ta\.1\.0|mirna\.(3\.[01]|4\.0)"
    r"|clariom\.(d\.human|s\.(human|mouse|rat)(\.ht)?))"
)
CONTROL, BACKGROUND = "a control probe set", "a background probe set"
# Chips whose design package has another's name.
_SAME_DESIGN = {
    "huex.1.0.st.v1": "huex.1.0.st.v2",
    "huex.1.0.st.ta1": "huex.1.0.st.v2",
    "clariom.d.mouse": "mta.1.0",
    "clariom.d.rat": "rta.1.0",
}
# affy's own table of CDF files whose inner name is not the chip's.
_ALIASES = {"3101a03": "hu6800", "ecoligenome": "ecoli"}
_WHOLE_TRANSCRIPT = re.compile(r"[-_]st([-_](v|ta)\d+)?$|^[HMR]TA[-_]|^Clariom", re.I)
# What follows a chip's name in that of a related chip, as in HG-U133A_2 and Clariom_S_Human_HT.
_SIBLING = re.compile(r"v?\d|ht|plus|pm|[a-z]$")
LIKE_A_NAME = 0.6
_PACKAGE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9.]*[A-Za-z0-9]")


def short_name(chip: str) -> str:
    name = re.sub(r"[^a-z0-9]", "", chip.lower())
    return _ALIASES.get(name, name)


def is_whole_transcript(chip: str) -> bool:
    return bool(_WHOLE_TRANSCRIPT.search(chip))


def _design_name(chip: str) -> str:
    name = re.sub(r"[^a-z0-9]+", ".", chip.lower())
    # Only the first human, mouse and rat Gene ST packages keep the header's version.
    name = re.sub(r"^([a-z]{3}gene\.\d\.\d\.st|[a-z]{2}gene\.2\.\d\.st)\.v1$", r"\1", name)
    return _SAME_DESIGN.get(name, name)


def layout_package(chip: str) -> str:
    """oligo's design package for a whole-transcript or newer miRNA chip, or else affy's CDF."""
    design = f"pd.{_design_name(chip)}"
    needs_oligo = is_whole_transcript(chip) or _DESIGNS.fullmatch(design)
    return design if needs_oligo else f"{short_name(chip)}cdf"


def is_unknown_layout(package: str) -> bool:
    if is_design(package):
        return not _DESIGNS.fullmatch(package)
    return package.endswith("cdf") and package.removesuffix("cdf") not in KNOWN


def annotation_package(chip: str) -> str | None:
    if is_whole_transcript(chip):
        name = re.sub(r"v\d$", "", short_name(_design_name(chip)))
        return f"{name}transcriptcluster.db" if name in WITH_TRANSCRIPT_ANNOTATION else None
    name = short_name(chip)
    if name == "xenopuslaevis":
        return "xlaevis.db"
    return f"{name}.db" if name in WITH_ANNOTATION else None


def conda_name(package: str) -> str:
    return f"bioconductor-{package.lower()}"


def is_design(setting: str) -> bool:
    is_file = setting.lower().endswith((".cdf", ".gz", ".tgz", ".tar", ".rda", ".rdata", ".tsv"))
    return setting.startswith("pd.") and bool(_PACKAGE_NAME.fullmatch(setting)) and not is_file


def is_package(setting: str) -> bool:
    """Whether a `cdf` or `annotation` setting names a package, and not a file."""
    is_cdf = setting.endswith("cdf") and "." not in setting
    named_so = is_cdf or setting.endswith(".db") or is_design(setting)
    return named_so and bool(_PACKAGE_NAME.fullmatch(setting))


def _stem(name: str) -> str:
    """Of a chip or its layout. A whole-transcript chip's version is no part of its CDF's name."""
    name = re.sub(r"^pd\.|\.?cdf$", "", name, flags=re.I)
    return re.sub(r"(?<=\dst)(v|ta)\d(r\d)?", "", short_name(name))


def names_another_chip(layout_name: str, chip: str) -> bool:
    """Custom CDFs start with their chip's name, as in mouse4302mmentrezgcdf.

    A name that is like no chip's says nothing, and leaves it to the probes.
    """
    name, own = _stem(layout_name), {_stem(chip), _stem(layout_package(chip))}
    if not (name and chip):
        return False
    known = KNOWN | WITH_TRANSCRIPT_ANNOTATION | own
    starts = [k for k in known if name.startswith(k) and (len(k) > 4 or k in (name, *own))]
    if longest := max(starts, key=len, default=""):
        return longest not in own or bool(_SIBLING.match(name.removeprefix(longest)))
    return any(SequenceMatcher(None, name[: len(k)], k).ratio() > LIKE_A_NAME for k in own)


def chip_types(headers: Mapping[str, CelHeader]) -> dict[str, str]:
    """Each file's chip, under one name however the headers spell it."""
    by_size = {(h.columns, h.rows): h.chip for h in headers.values() if h.chip}
    spellings: dict[str, str] = {}
    types = {}
    for path, header in headers.items():
        chip = header.chip or by_size.get((header.columns, header.rows), "unnamed chip")
        types[path] = spellings.setdefault(short_name(layout_package(chip)), chip)
    return types


def chip_problems(headers: Mapping[str, CelHeader], cdf_given: bool) -> list[str]:
    """Why these arrays cannot go through RMA together."""
    files: dict[str, list[str]] = {}
    for path, chip in chip_types(headers).items():
        size = f"{headers[path].columns} x {headers[path].rows}"
        files.setdefault(f"{chip} ({size})", []).append(path)
    problems = []
    if len(files) > 1:
        groups = "".join(f"\n      {kind}: {', '.join(paths)}" for kind, paths in files.items())
        problems.append(
            "the arrays are of several chip types. Analyse one type at a time: give the sheet a "
            f"column chip, as `hstflow init` does, and choose by it with select.{groups}"
        )
    if not cdf_given:
        problems += [
            f"{path}: the header names no chip. Set cdf to the chip's CDF file or package."
            for path, header in headers.items()
            if not header.chip
        ]
    return problems


@cache
def common_header(files: tuple[str, ...]) -> CelHeader | None:
    """None if the files do not agree on a chip; the check job then says why."""
    try:
        headers = {path: read_header(path) for path in files}
    except HstflowError:
        return None
    if not headers or chip_problems(headers, cdf_given=True):
        return None
    return max(headers.values(), key=lambda header: header.chip)


def chip_of(files: Iterable[str]) -> str:
    header = common_header(tuple(files))
    return header.chip if header else ""
