"""Progress messages for steps that last more than a few seconds."""

import logging
import threading
import time
from typing import Self

logger = logging.getLogger("hstflow")
# Starts a line of a job's log that `hstflow run` must show. It is about the machine, not the study.
WARNING_MARK = "hstflow warning: "

SHORTEST_PAUSE, LONGEST_PAUSE = 3.0, 15.0


class Progress:
    """Logs `status` every few seconds from a thread, so it also speaks during compiled or R code.

    When steps nest, only the innermost speaks.
    """

    _running: list["Progress"] = []  # noqa: RUF012 - shared on purpose

    def __init__(self, task: str, status: str = "working") -> None:
        self.task, self.status = task, status
        self._done = threading.Event()

    def __enter__(self) -> Self:
        self._running.append(self)
        threading.Thread(target=self._report, args=(time.monotonic(),), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._running.remove(self)

    def _report(self, started: float) -> None:
        pause = SHORTEST_PAUSE
        while not self._done.wait(pause):
            pause = min(1.2 * pause, LONGEST_PAUSE)
            if self._running[-1:] == [self]:
                logger.info("%s: %s (%.0f s)", self.task, self.status, time.monotonic() - started)
