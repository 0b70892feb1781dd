"""What hstflow has to say, as data. No code reads a message's text to learn what it is."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, StrEnum, auto


class Topic(StrEnum):
    """The kind of a message."""

    UNKNOWN = auto()  # stored without a topic, or added by the user
    SHEET = auto()
    VALUES = auto()
    COLUMN = auto()
    REPLICATES = auto()
    SCAN_DATE = auto()
    OUTLIER = auto()
    DIM = auto()
    BLEMISH = auto()
    DEGRADATION = auto()
    GROUPS = auto()
    FIT = auto()
    DECODING = auto()
    ANNOTATION = auto()
    MARKER = auto()
    SIGNATURE = auto()
    TIMING = auto()
    DELAY = auto()


class Threat(IntEnum):
    """What a warning puts in doubt. Warnings are kept in this order."""

    DESIGN = -1  # something that the config leaves out outweighs time
    ANSWER = 0
    SAMPLE = 1
    ERROR_RATE = 2
    SOME_GENES = 3
    ANNOTATION = 4


@dataclass(frozen=True)
class Message:
    """With a threat it is a warning, which asks the user to act. Without, a note."""

    topic: Topic
    text: str
    threat: Threat | None = None
    offers: tuple[str, ...] = ()  # from errors.config_line

    def __str__(self) -> str:
        return self.text + "".join(self.offers)


def messages(topic: Topic, texts: Iterable[str], threat: Threat | None = None) -> list[Message]:
    return [Message(topic, text, threat) for text in texts]
