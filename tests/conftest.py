import gc
from collections import Counter

from hypothesis import HealthCheck, settings

import helpers  # noqa: F401 - records the environment before any test starts R

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(200_000)  # as in a job


def pytest_collection_modifyitems(items):
    """The long workflow tests go first, so that two workers finish together."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        why = "; ".join(f"{count} because {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped {why}.")
