"""A hash of the library code that a script uses.

Snakemake sees neither an edit to an imported module, nor its part in a cached result. Given to a
rule as a param, this hash makes both count, and only for the rules that use the module.
"""

import ast
import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

SOURCE = (
    *(f"scripts/**/*.{ending}" for ending in ("py", "R", "j2", "css", "js")),
    *("workflow/Snakefile", "workflow/rules/*.smk", "workflow/schemas/*.yaml"),
    *("envs/*.yaml", "config/config.yaml", "config/example/samples.tsv"),
)
_IMPORT = re.compile(r"^ *(from hstflow[\w.]* import (?:\([^)]*\)|.*))", re.M)
_RESOURCE = re.compile(r'"([\w.]+\.(?:R|j2|css|js))"')


@cache
def _used_by(path: Path, scripts: Path) -> frozenset[Path]:
    if path.suffix != ".py":
        return frozenset()
    source = path.read_text(encoding="utf-8")
    used = set()
    for statement in _IMPORT.findall(source):
        node = ast.parse(statement).body[0]
        assert isinstance(node, ast.ImportFrom) and node.module
        module = scripts.joinpath(*node.module.split("."))
        used |= {module.with_suffix(".py"), *(module / f"{name.name}.py" for name in node.names)}
    for name in _RESOURCE.findall(source):
        used |= {path.with_name(name), scripts / "hstflow" / "bioconductor" / name}
    return frozenset(filter(Path.is_file, used))


def files_used(script: Path) -> list[Path]:
    found = set()
    waiting = [script, script.with_name("hstflow_job.py")]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _used_by(path, script.parent)
    return sorted(found)


def _hash_of(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in paths:
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


@cache
def fingerprint(script: Path) -> str:
    return _hash_of(files_used(script))


@cache
def source_hash(root: Path) -> str:
    """Of all that decides a run: the same for a clone, a wheel and a module."""
    return _hash_of(sorted({path for pattern in SOURCE for path in root.glob(pattern)}))
