"""Python environments as labs have them."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

from helpers import PRISTINE, ROOT, environment

OWN_PACKAGES = Path(sysconfig.get_path("purelib"))


def run(*command, cwd=ROOT, ok=True, env=PRISTINE):
    done = subprocess.run(
        command, cwd=cwd, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert (done.returncode == 0) == ok, done.stdout[-6000:]
    return done.stdout


def site_of(venv):
    return next(venv.glob("lib/*/site-packages"))


def is_rpy2(package):
    return package.name.startswith("rpy2") or "rinterface" in package.name


def venv_without_rpy2(folder):
    """This environment's other packages, by links. Returns its Python."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    for package in OWN_PACKAGES.iterdir():
        if not is_rpy2(package):
            (site_of(folder) / package.name).symlink_to(package)
    return folder / "bin/python"


def venv_with_rpy2_3_6(folder):
    python = venv_without_rpy2(folder)
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "rpy2==3.6.6",
        "rpy2-rinterface==3.6.5",
        "rpy2-robjects==3.6.4",
    )
    return python


def build_wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT)
    return next(folder.glob("*.whl"))


def environment_without(programs, folder, *first):
    """Every program on the PATH but these, after those in the folders `first`."""
    folder.mkdir()
    for place in PRISTINE["PATH"].split(os.pathsep):
        for program in Path(place).glob("*") if Path(place).is_absolute() else ():
            if program.name not in programs and not (folder / program.name).is_symlink():
                (folder / program.name).symlink_to(program)
    return environment(PATH=os.pathsep.join(map(str, [*first, folder])))
