import sys
from pathlib import Path

from snakemake.sourcecache import LocalSourceFile


def find_root():
    """The checkout; for a module given by URL, a copy of its files in Snakemake's source cache."""
    if isinstance(workflow.current_basedir, LocalSourceFile):
        return Path(workflow.current_basedir.get_path_or_uri(True)).resolve().parents[1]
    for name in Path(workflow.source_path("../files.txt")).read_text().split():
        fetched = Path(workflow.source_path(f"../../{name}")).resolve()
    return fetched.parents[name.count("/")]


ROOT = find_root()
sys.dont_write_bytecode = True
sys.path.insert(0, str(ROOT / "scripts"))
