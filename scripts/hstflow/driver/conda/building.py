"""Says plainly what conda is doing, by rewriting what Snakemake logs of it."""

import logging
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from hstflow.driver.conda.environments import LAYOUT_MEND, Environment, Environments
from hstflow.driver.conda.pins import pin_name
from hstflow.driver.stage import ERROR_MARK
from hstflow.files import is_locked, locked
from hstflow.inputs.arrays import chips

# Snakemake gives these no event, so they are known by its words. test_real_conda.py holds to them.
CREATING = "Creating conda environment "
CREATED = "Environment for "
NOT_CREATED = "Could not create conda environment"
PIN_FAILED = "Failed to install conda environment from pin file"
PRIORITIES = "Your conda installation is not configured to use strict channel priorities"
ANNOTATION_MEND = "set annotation to a table for the chip, or to false for none"
NOT_FOUND = ("PackagesNotFound", "nothing provides", "does not exist", "not available")


def _last_words(output: str) -> str:
    lines = [line.strip() for line in output.partition("Output:")[2].splitlines() if line.strip()]
    return next((line for line in lines if "Error" in line), lines[-1] if lines else "")


class Building(logging.Filter):
    """Also keeps two studies from building in one place at once, which would break both."""

    def __init__(self, environments: Environments, prefix: Path) -> None:
        super().__init__()
        self._environments, self._prefix = environments, prefix
        self._needed: set[Environment] = set()
        self._started: list[Environment] = []
        self._lock: ExitStack | None = None
        # Every environment lists conda-forge before bioconda, and bioconda asks for this.
        os.environ.setdefault("CONDA_CHANNEL_PRIORITY", "strict")

    def _is_built(self, environment: Environment) -> bool:
        """Snakemake keeps a copy of the file beside what it has built."""
        file = self._environments.file(environment)
        pin = file.with_name(pin_name(file.stem))
        source, ending = (pin, ".pin.txt") if pin.exists() else (file, ".yaml")
        copies = (done.with_suffix(ending) for done in self._prefix.glob("*.env_setup_done"))
        return any(copy.exists() and copy.read_bytes() == source.read_bytes() for copy in copies)

    def need(self, name: str) -> None:
        environment = self._environments.named(name)
        if environment in self._needed:
            return
        self._needed.add(environment)
        if self._lock is None and not self._is_built(environment):
            self._prefix.mkdir(parents=True, exist_ok=True)
            lock = self._prefix / "hstflow.lock"
            if is_locked(lock):
                print(f"Waiting for another run, which builds in {self._prefix}", file=sys.stderr)
            self._lock = ExitStack()
            self._lock.enter_context(locked(lock))

    def _starting(self, message: str) -> str | None:
        for environment in self._needed:
            if message.endswith(f"/{self._environments.file(environment).name}..."):
                self._started.append(environment)
                left = [e for e in self._needed if e not in self._started and not self._is_built(e)]
                number = len(self._started)
                return f"conda environment {number} of {number + len(left)} ({environment.name})"
        return None

    def _mend(self, output: str) -> str | None:
        environment = self._started[-1]
        if pin := self._environments.pin(environment):
            return (
                f"{pin}: conda could not install these builds ({_last_words(output)}). Nothing was "
                "solved afresh. Check the network and the file. To go on with today's packages, "
                "remove pins from the config, or this file from its place."
            )
        for package in environment.packages:
            name, after = chips.conda_name(package), output.partition("Output:")[2]
            if name in after and any(sign in after for sign in NOT_FOUND):
                mend = ANNOTATION_MEND if environment.base == "annotation" else LAYOUT_MEND
                return f"conda cannot find {name}. Check the name and your channels, or {mend}."
        return None

    def filter(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if message.startswith(CREATING) and (which := self._starting(message)):
            record.msg, record.args, record.building = f"Building {which}.", (), which
        elif message.startswith(CREATED):
            record.building = ""
        elif NOT_CREATED in message and self._started and (mend := self._mend(message)):
            record.msg, record.args = f"{ERROR_MARK}{mend}", ()
        elif self._lock and getattr(record, "event", None) in ("run_info", "job_info"):
            self._lock.close()
            self._lock = None
        return not message.startswith((PRIORITIES, PIN_FAILED))
