"""The `hstflow` command: a thin layer that starts Snakemake, drafts a study, or lists the keys."""

import argparse
import logging
import os
import re
import sys
from pathlib import Path

from hstflow import __version__
from hstflow.driver.command.init import CONFIG, geo_draft, refuse_to_overwrite, write_draft
from hstflow.driver.command.quiet import is_ordinary_run, run_quietly
from hstflow.driver.config import workflow_root
from hstflow.errors import HstflowError
from hstflow.files import cache_folder
from hstflow.inputs.drafting import sources
from hstflow.inputs.drafting.draft import Draft
from hstflow.inputs.matrices.layout import is_object

GEO_URL = "https://ftp.ncbi.nlm.nih.gov/geo"


def run(arguments: list[str]) -> None:
    from hstflow.driver.arguments import parsed  # slow to import

    given = parsed(arguments)
    study = Path(given.directory or ".")
    # A user's studies share their environments. A flag or a profile wins over this variable.
    os.environ.setdefault("SNAKEMAKE_CONDA_PREFIX", str(cache_folder() / "conda"))
    arguments = ["--snakefile", str(workflow_root() / "Snakefile"), *arguments]
    own = [study / name for name in (CONFIG, "config.yml") if (study / name).is_file()]
    if own and not given.configfile:
        where = "this folder" if study == Path() else study
        print(f"Using {own[0].name} in {where}.", file=sys.stderr, flush=True)
        arguments = ["--configfile", str(own[0]), *arguments]
    if is_ordinary_run(arguments):
        run_quietly(arguments, study.absolute())
    arguments = [word for word in arguments if word != "--verbose"]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *arguments])


def _draft(options: argparse.Namespace) -> Draft:
    source = Path(options.source)
    if source.is_dir():
        return sources.from_folder(source)
    if re.fullmatch(r"GSE\d+", options.source, re.I):
        mirror = {} if options.geo_url == GEO_URL else {"geo_url": options.geo_url}
        return geo_draft(options.source.upper(), options.platform, options.geo_url, mirror)
    if draft := sources.from_archive(source):
        return draft
    if is_object(source):
        from hstflow.steps.from_matrix import read_object  # slow to import, and rarely needed

        return sources.from_description(source, read_object(source).records)
    return sources.from_table(source)


def init(options: argparse.Namespace) -> str:
    refuse_to_overwrite(CONFIG)
    return write_draft(_draft(options))


def keys() -> str:
    return (workflow_root() / "config/config.yaml").read_text(encoding="utf-8").rstrip()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hstflow", description="Analyse a short expression time course."
    )
    parser.add_argument("--version", action="version", version=f"hstflow {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "run",
        help=(
            f"run the study in ./{CONFIG}, or else the simulated example; --verbose shows "
            "Snakemake's whole log, and further arguments go to Snakemake"
        ),
    )
    commands.add_parser("keys", help=f"print every key of {CONFIG}, with its default and meaning")
    init = commands.add_parser("init", help=f"draft {CONFIG} and samples.tsv in this folder")
    init.add_argument(
        "source",
        help="a folder or archive of CEL files, their sample sheet, a folder of count files, a "
        "matrix, or a GEO series (GSE...)",
    )
    init.add_argument("--platform", help="the GPL to use, if the series has several")
    init.add_argument("--geo-url", default=GEO_URL, help="GEO or a mirror (default: %(default)s)")
    return parser


def main() -> None:
    if sys.argv[1:2] == ["run"]:
        run(sys.argv[2:])
    options = _parser().parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        print(keys() if options.command == "keys" else init(options))
    except (HstflowError, OSError) as error:
        sys.exit(f"hstflow: {error}")


if __name__ == "__main__":
    main()
