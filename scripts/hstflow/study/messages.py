"""A study's messages. Users read `uns["notes"]` and `uns["warnings"]`; the rest describes those."""

from collections.abc import Collection, Iterable

import anndata
import numpy as np

from hstflow.messages import Message, Threat, Topic
from hstflow.study.format import text_array


def messages_of(data: anndata.AnnData) -> list[Message]:
    """The warnings, gravest first, and then the notes."""
    if "message_parts" not in data.uns:  # nothing has been said yet
        return []
    warnings = zip(data.uns["warnings"], map(Threat, data.uns["warning_threats"]), strict=True)
    stored: dict[str, Threat | None] = dict(warnings)
    stored |= dict.fromkeys(data.uns["notes"])
    parts = data.uns["message_parts"]
    described = {
        text + offers: (Topic(topic), text, tuple(f"\n{line}" for line in offers.split("\n")[1:]))
        for topic, text, offers in zip(parts["topic"], parts["text"], parts["offers"], strict=True)
    }
    found = []
    for shown, threat in stored.items():
        topic, text, offers = described.get(shown, (Topic.UNKNOWN, shown, ()))
        found.append(Message(topic, text, threat, offers))
    return found


def set_messages(data: anndata.AnnData, messages: Iterable[Message]) -> None:
    distinct = list({str(message): message for message in messages}.values())
    threats = {str(message): message.threat for message in distinct if message.threat is not None}
    warnings = sorted(threats, key=threats.__getitem__)
    data.uns["notes"] = text_array(str(message) for message in distinct if message.threat is None)
    data.uns["warnings"] = text_array(warnings)
    data.uns["warning_threats"] = np.array([threats[text] for text in warnings], dtype=np.int64)
    data.uns["message_parts"] = {
        "topic": text_array(str(message.topic) for message in distinct),
        "text": text_array(message.text for message in distinct),
        "offers": text_array("".join(message.offers) for message in distinct),
    }


def add_messages(data: anndata.AnnData, *messages: Message) -> None:
    set_messages(data, [*messages_of(data), *messages])


def drop_messages(data: anndata.AnnData, shown: Collection[str]) -> None:
    set_messages(data, [message for message in messages_of(data) if str(message) not in shown])


def drop_topic(data: anndata.AnnData, topic: Topic) -> None:
    set_messages(data, [message for message in messages_of(data) if message.topic != topic])


def warnings_of(data: anndata.AnnData, *topics: Topic) -> list[str]:
    """As they are shown: those on these topics, or else all."""
    messages = (message for message in messages_of(data) if message.threat is not None)
    return [str(message) for message in messages if message.topic in (topics or Topic)]
