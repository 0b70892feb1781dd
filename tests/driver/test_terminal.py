"""What `hstflow run` says of a job."""

from queue import Queue

from hstflow.driver.command import terminal
from hstflow.driver.command.terminal import Job, Terminal


def test_a_log_hears_of_a_download_that_waits(tmp_path, monkeypatch):
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0.01)
    (tmp_path / "log").write_text("earlier\nwaiting 120 s to try again\n")
    shown, said = Terminal(), Queue()
    monkeypatch.setattr(shown, "say", said.put)
    shown.start(1, Job("geo_cel", tmp_path / "log", None, True))
    assert said.get(timeout=60) == "waiting 120 s to try again"
    shown.finish(1)


def test_a_disk_that_fills_under_snakemake_itself_is_named(capsys):
    Terminal().fail(1, "RuleException:\nOSError in file x.smk\n[Errno 28] No space left on device")
    assert capsys.readouterr().err.strip().startswith("hstflow error: The disk is full")
