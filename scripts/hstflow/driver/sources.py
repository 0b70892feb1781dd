"""The user's files reach a rule as a param that holds their checksums, and not as its input.

Snakemake would judge an input by its date and its path. The paths are kept in a file that is named
by those checksums, so that neither is any part of the rule.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hstflow.driver.records.checksums import OWN_FOLDER, checksums, digest
from hstflow.errors import HstflowError
from hstflow.files import read_json, write_json

Named = Mapping[str, Sequence[str]]


def _listing(contents: Named) -> Path:
    return OWN_FOLDER / "paths" / f"{digest(contents)}.json"


def by_content(files: Named, in_order: bool = True) -> dict[str, list[str]]:
    """Without `in_order`, two files may trade contents and the param stays the same."""
    try:
        sums = checksums(path for paths in files.values() for path in paths)
    except OSError as error:
        raise HstflowError(
            f"{error.filename}: it cannot be read ({error.strerror}). Mend that, and run again."
        ) from None
    ordered = {
        name: list(paths) if in_order else sorted(paths, key=sums.__getitem__)
        for name, paths in files.items()
    }
    contents = {name: [sums[path] for path in paths] for name, paths in ordered.items()}
    listing = _listing(contents)
    if not listing.exists() or read_json(listing) != ordered:
        write_json(listing, ordered)
    return contents


def paths_of(contents: Named) -> dict[str, list[str]]:
    return dict(read_json(_listing(contents)))


def checksums_by_path(contents: Named) -> dict[str, str]:
    paths = paths_of(contents) if contents else {}
    return {
        path: sha for name in paths for path, sha in zip(paths[name], contents[name], strict=True)
    }
