"""Reads a file's content as `hubtrust replay` does."""

from agent.formats import Inputs, Reading, Router
from agent.limits import Limits
from agent.recordings import Recording


def opened(folder, content, problems, options):
    path = folder / "history"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Recording(path, Inputs(), on_problem=problems.append, **options)


def messages_of(folder, content, **options):
    """Return the messages and the problems."""
    problems = []
    with opened(folder, content, problems, options) as recording:
        return list(recording), problems


def description_of(folder, content, **options):
    with opened(folder, content, [], options) as recording:
        return recording.describe()


def decoded(messages, inputs=None):
    """Each value as (time, device, quantity, value), and other events as (time, event)."""
    router = Router(inputs or Inputs(), Limits(), "hubtrust")
    found = []
    for time, topic, payload, retain in messages:
        for event in router.decode(topic, payload, retain, time):
            if not isinstance(event, Reading):
                found.append((time, event))
                continue
            for field, value in zip(event.source.fields, event.values, strict=True):
                value = value if value == value else None
                found.append((time, event.source.device, field.quantity, value))
    return found
