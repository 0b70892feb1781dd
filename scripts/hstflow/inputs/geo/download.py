"""Where GEO keeps a series' files, and which of them to fetch."""

import os
import re
import shutil
import tarfile
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from hstflow.errors import HstflowError, some
from hstflow.files import PathLike, locked, written_whole
from hstflow.inputs import text
from hstflow.inputs.arrays import cel
from hstflow.inputs.geo import samples
from hstflow.inputs.geo.transfer import NotOnServerError, fetch
from hstflow.limits import MAX_CEL_BYTES, MAX_TABLE_BYTES
from hstflow.progress import Progress


def store_of(series: str) -> Path:
    """Where a series' downloads are kept, under the working folder."""
    return Path("resources", "geo", series, "downloads")


def folder_url(base: str, kind: str, accession: str) -> str:
    stub = re.sub(r"\d{1,3}$", "nnn", accession)
    return f"{base.rstrip('/')}/{kind}/{stub}/{accession}"


def publish(stored: Path, output: PathLike) -> None:
    """Snakemake deletes a rule's outputs before a rerun, so they are links to the kept download."""
    with written_whole(output) as scratch:
        try:
            os.link(stored, scratch)
        except OSError:
            shutil.copyfile(stored, scratch)


def _verify_series(path: Path) -> None:
    text.count_lines(path, MAX_TABLE_BYTES)
    samples.read_samples(path)


def _listed_platforms(url: str, series: str, store: Path) -> list[str]:
    try:
        listing = fetch(f"{url}/", store / "listing.html", lambda _: None)
    except NotOnServerError:
        return []
    page = listing.read_text(errors="replace")
    listing.unlink()
    return sorted(set(re.findall(rf"{series}-(GPL\d+)_series_matrix", page)))


def fetch_series(base: str, series: str, platform: str | None, store: Path) -> Path:
    url = f"{folder_url(base, 'series', series)}/matrix"

    def matrix(stem: str) -> Path:
        name = f"{stem}_series_matrix.txt.gz"
        return fetch(f"{url}/{name}", store / name, _verify_series)

    choices: list[str] = []
    with suppress(NotOnServerError):
        return matrix(f"{series}-{platform}" if platform else series)
    if platform:
        with suppress(NotOnServerError):
            if platform in (choices := samples.read_samples(matrix(series)).platforms):
                return matrix(series)
    choices = choices or _listed_platforms(url, series, store)
    if len(choices) == 1 and not platform:
        return matrix(f"{series}-{choices[0]}")
    if choices:
        raise HstflowError(
            f"{series}: the platform is unclear. Set platform to one of {some(choices, 30)}."
        )
    raise HstflowError(
        f"{url}: no series matrix for {series} is there (404). Check the accession and geo_url, "
        "and set platform (GPL...) if the series has several."
    )


def _members(path: Path) -> list[tarfile.TarInfo]:
    """The plain files that stay inside the archive's folder."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = archive.getmembers()
    except tarfile.TarError as error:
        raise HstflowError(f"the archive is damaged ({error})") from None
    return [
        member
        for member in members
        if member.isfile() and not {"..", "/"} & set(PurePosixPath(member.name).parts)
    ]


def _from_archive(archive_path: Path, sample: str, target: Path) -> Path:
    pattern = re.compile(rf"{sample}(\D.*)?\.cel(\.gz)?", re.I)
    found = [m for m in _members(archive_path) if pattern.fullmatch(PurePosixPath(m.name).name)]
    if len(found) != 1 or found[0].size > MAX_CEL_BYTES:
        raise HstflowError(
            f"{archive_path}: it holds no single usable CEL file for {sample} (members that point "
            f"outside the archive's folder are never read). Leave {sample} out with exclude."
        )
    with tarfile.open(archive_path, "r:") as archive, written_whole(target) as scratch:
        source = archive.extractfile(found[0])
        assert source is not None
        scratch.write_bytes(source.read())
        try:
            cel.read_whole(scratch)
        except HstflowError as error:
            message = str(error).replace(str(scratch), f"{archive_path}: {sample}")
            raise HstflowError(message) from None
    return target


def _fetch_archive(url: str, target: Path) -> Path:
    """Every sample's job needs it, so the first fetches it while the others wait."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with Progress(target.name, "another job is fetching it"), locked(target.with_suffix(".lock")):
        return fetch(url, target, _members)


def fetch_cel(base: str, series: str, sample: str, series_matrix: PathLike, store: Path) -> Path:
    """From the sample's own folder, or else from the series' archive of raw files."""
    target = store / f"{sample}.CEL.gz"
    if target.exists():
        return target
    for name in samples.read_samples(series_matrix).cel_names.get(sample, ()):  # one at most
        with suppress(NotOnServerError):
            url = f"{folder_url(base, 'samples', sample)}/suppl/{quote(name, safe='%')}"
            return fetch(url, target, cel.read_whole)
    url = f"{folder_url(base, 'series', series)}/suppl/{series}_RAW.tar"
    try:
        return _from_archive(_fetch_archive(url, store / f"{series}_RAW.tar"), sample, target)
    except NotOnServerError:
        raise HstflowError(
            f"{sample}: GEO has no CEL file for it, neither its own nor in {url} (404). "
            "Leave it out with exclude, or analyse the processed values: "
            f"in place of geo, platform and cdf, set matrix: {series_matrix}"
        ) from None
