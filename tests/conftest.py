import gc
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

import helpers  # records the environment before any test starts R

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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The workflow's tests go first, so that two workers finish together."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
    for item in items:
        needs_data = item.get_closest_marker("public_data")
        if needs_data or item.path.parent.name == "workflow":
            item.add_marker("long")
        if needs_data and not helpers.DATA.is_dir():
            item.add_marker(pytest.mark.skip("the public data are not beside the checkout"))


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    if reasons:
        why = "; ".join(f"{count} because {reason}" for reason, count in reasons.most_common())
        terminalreporter.write_line(f"Skipped {why}.")
