"""The exception types for problems that a user can mend."""

import json
from collections.abc import Iterable, Sequence

MAX_LISTED = 40


class HstflowError(Exception):
    """Its message names the file, the cause and the mend, and is shown without a traceback."""


class RSetupError(HstflowError):
    """R, rpy2 or an R package is missing or unfit: no fault of the file that was being read."""


def refuse_if_any(source: object, problems: Sequence[str]) -> None:
    """Raise one error that lists every problem found in `source`."""
    if len(problems) == 1:
        raise HstflowError(f"{source}: {problems[0]}")
    if problems:
        lines = "".join(f"\n  - {problem}" for problem in problems[:MAX_LISTED])
        first = f"; the first {MAX_LISTED}" if problems[MAX_LISTED:] else ""
        raise HstflowError(f"{source}: {len(problems):,} problems{first}{lines}")


def some(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items for a message, and count the rest."""
    quoted = [repr(str(item)) for item in items]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def config_line(key: str, value: object, comment: str = "") -> str:
    """A setting to paste into the config, on a line of its own. JSON is also YAML."""
    comment = f"  # {' '.join(comment.split())}" if comment else ""
    return f"\n    {key}: {json.dumps(value, ensure_ascii=False)}{comment}"
