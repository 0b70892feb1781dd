import re
import sys


def find_root():
    """The checkout; for a module given by URL, a copy of its files in Snakemake's source cache."""
    if Path(workflow.snakefile).is_file():
        return Path(workflow.snakefile).resolve().parents[2]
    for name in Path(workflow.source_path("../files.txt")).read_text().split():
        fetched = Path(workflow.source_path(f"../../{name}")).resolve()
    return fetched.parents[name.count("/")]


ROOT = find_root()
sys.dont_write_bytecode = True
sys.path.insert(0, str(ROOT / "scripts"))
