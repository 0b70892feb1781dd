"""The end of a run."""

import gc
import threading

from hstflow.driver.run import end_promptly


def test_only_the_schedulers_timers_are_cancelled():
    def wake():
        pass

    wake.__module__ = "snakemake.scheduling.job_scheduler"
    schedulers, users = threading.Timer(600, wake), threading.Timer(600, print)
    schedulers.start()
    users.start()
    end_promptly()
    gc.unfreeze()
    cancelled = [timer.finished.is_set() for timer in (schedulers, users)]
    schedulers.cancel()
    users.cancel()
    assert cancelled == [True, False]
