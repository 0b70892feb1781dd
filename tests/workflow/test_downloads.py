"""Jobs that download side by side."""

import re

from geo_server import FOLDER, SERIES, archive, serving, tiny_series
from helpers import snakemake


def test_three_samples_come_from_one_archive_at_once_under_a_sites_limits(tmp_path):
    files = tiny_series()
    cels = {path.rpartition("/")[2]: files.pop(path) for path in list(files) if "GSM" in path}
    raw = f"{FOLDER}/suppl/{SERIES}_RAW.tar"
    wanted = {f"resources/geo/{SERIES}/cel/{name}": cels[name] for name in list(cels)[:3]}
    (tmp_path / "site").mkdir()
    (tmp_path / "site/config.yaml").write_text("cores: 3\nresources: {mem_mb: 7000}\n")
    with serving(files | {raw: archive(cels)}) as server:
        server.seconds, server.cuts[raw] = 1, 1
        config = {"geo": SERIES, "geo_url": server.url}
        output = snakemake(tmp_path, *wanted, "--profile", "site", config=config)
    assert server.requests.count(raw) == 2  # one that is cut, and its rest
    assert {path: (tmp_path / path).read_bytes() for path in wanted} == wanted
    limits = output.partition("Provided resources:")[2].partition("\n")[0]
    assert re.search(r"downloads\D+3\b", limits) and re.search(r"mem_mb\D+7000", limits)
