"""Takes the values of logs, and people's names, out of a message that is to leave the machine."""

import re
from collections.abc import Iterable

from tasks.project import SETTINGS_FILE

ROTA = "the rota"  # labels its failures, which may name people
_GONE = "..."
_QUOTED = re.compile(r'"([^"]*)"')
_IN_A_CURE = re.compile(r'= ("[^"]*"[\w ,]* or )*$')
# Dates and times as a log spells them. Watchbill's own days and weeks are written 2025-03-31.
_BARE_VALUE = re.compile(
    r"(?<= )(?!\d{4}-\d\d-\d\d\b)(\d+[-/.]\d+[-/.]\d+\S*|\d+:\d\d\S*|\d{6}|[\d.,]+(?= could))(?!\S)"
)
_LIBRARY_WORDS = re.compile(r"(Unexpected \w+): .*( Run with --debug)")


def without_values(message: str, settings_text: str, split_sources: Iterable[str]) -> str:
    """Whatever is quoted goes, unless the settings themselves hold it or a cure proposes it."""
    if message.startswith(SETTINGS_FILE):  # no log was opened
        return message
    message = re.sub(
        f"(?m)^{ROTA}: .*", f"{ROTA}: it was not made, so the last one stays.", message
    )
    message = _LIBRARY_WORDS.sub(r"\1.\2", message)
    for name in split_sources:  # such a queue is named after a cell
        message = re.sub(
            rf"(?m)^{re.escape(name)}/.*?(?=, \w+ (of|for) |: )", f"{name}/{_GONE}", message
        )
    return _BARE_VALUE.sub(_GONE, _without_quoted(message, settings_text))


def _without_quoted(text: str, settings_text: str) -> str:
    for found in _QUOTED.finditer(text):
        known = found[1] and (found[0] in settings_text or f"'{found[1]}'" in settings_text)
        if not (known or _IN_A_CURE.search(text, 0, found.start())):
            # To the last quote, since a value may hold quotes and line breaks.
            return f'{text[: found.start()]}"{_GONE}{text[text.rindex(chr(34)) :]}'
    return text
