"""Runs Snakemake with a logger plugin that passes its events to a `Terminal`.

Snakemake still writes its whole log under .snakemake/log.
"""

import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from hstflow.driver.command.terminal import Job, Terminal
from hstflow.driver.records.record import RESULTS
from hstflow.driver.stage import QUIET

# These say what to run and where. Any other flag asks Snakemake for something of its own.
ORDINARY_FLAGS = {
    *("--use-conda", "--sdm", "--software-deployment-method", "--conda-prefix", "--conda-frontend"),
    *("--cores", "-c", "--jobs", "-j", "--resources", "--set-threads", "--executor", "--cache"),
    *("--config", "-C", "--configfile", "--configfiles", "--directory", "-d", "--snakefile"),
    *("--force", "-f", "--forceall", "-F", "--forcerun", "-R", "--until", "-U"),
    *("--keep-going", "-k", "--rerun-incomplete", "--ri", "--rerun-triggers", "--latency-wait"),
    *("--profile", "--workflow-profile", "--default-resources", "--set-resources"),
}


def is_ordinary_run(arguments: Sequence[str]) -> bool:
    flags = [word.partition("=")[0] for word in arguments if word.startswith("-")]
    # A short flag may be joined to its value, as in -c2.
    return all(flag in ORDINARY_FLAGS or flag[:2] in ("-c", "-j") for flag in flags)


class LogHandler(LogHandlerBase):
    """Snakemake finds a plugin's handler by this name, and makes it itself."""

    terminal: Terminal
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._held_error = ""

    def emit(self, record: logging.LogRecord) -> None:
        facts: dict[str, Any] = vars(record)
        event = facts.get("event")
        terminal = self.terminal
        if event == LogEvent.RUN_INFO:
            terminal.expected = facts.get("stats", {})
        elif event == LogEvent.JOB_INFO:
            log = Path(facts["log"][0]).absolute() if facts["log"] else None
            own = Path(facts["output"][-1]).absolute() if facts["output"] else None  # its record
            job = Job(facts["rule_name"], log, own, bool(facts["wildcards"]))
            terminal.start(facts["jobid"], job)
        elif "building" in facts:  # from driver/conda/building.py
            terminal.build(facts["building"])
        elif event == LogEvent.JOB_FINISHED:
            terminal.finish(facts["job_id"])
        elif event == LogEvent.JOB_ERROR:
            terminal.fail(facts["jobid"], self._held_error or str(facts["rule_msg"] or record.msg))
            self._held_error = ""
        elif terminal.failed:
            return  # Snakemake goes on to say in several ways that it is stopping
        elif record.levelno >= logging.ERROR and terminal.running:
            self._held_error = record.getMessage()  # the job's own message may follow
        elif record.levelno >= logging.WARNING:
            terminal.say(record.getMessage())
        elif event is None and not terminal.expected:
            terminal.waiting_for = record.getMessage().strip().partition("\n")[0]

    def close(self) -> None:
        if self._held_error:
            self.terminal.say(self._held_error)
        super().close()


def run_quietly(arguments: Sequence[str], study: Path) -> None:
    """Does not return."""
    from snakemake.cli import main  # slow to import

    os.environ[QUIET] = "1"
    LogHandler.terminal = terminal = Terminal()
    LoggerPluginRegistry().register_plugin("snakemake_logger_plugin_hstflow", sys.modules[__name__])
    try:
        main([*arguments, "--logger", "hstflow"])
    except SystemExit as ending:
        terminal.end(not ending.code, study / RESULTS)
        if terminal.failed:
            terminal.say("Snakemake's whole log is in .snakemake/log, and --verbose shows it.")
        raise
