"""Conda environments that gain a study's own packages."""

from collections.abc import Sequence
from pathlib import Path

from hstflow.files import write_text
from hstflow.inputs.chips import conda_name

FOLDER = Path("resources/envs")


def environment_with(base: Path, packages: Sequence[str]) -> str:
    """The path of `base`, or of a copy in the working folder that also lists these R packages."""
    if not packages:
        return str(base)
    path = FOLDER.resolve() / f"{'-'.join([base.stem, *packages])}.yaml"
    text = base.read_text().rstrip() + "\n" + "".join(f"  - {conda_name(p)}\n" for p in packages)
    if not path.exists() or path.read_text() != text:
        write_text(path, text)
    return str(path)
