"""A question to the user, and how a script is told to answer it."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tasks.setup.draft import Proposal, Settings
from tasks.setup.settings_text import toml
from watchbill.errors import InputError, printable


class Reply(NamedTuple):
    text: str  # what it means, with the totals that it gives
    proposal: Proposal


class Question(NamedTuple):
    text: str
    answers: Sequence[Reply]


Ask = Callable[[Question], Proposal]


class Unanswered(InputError):
    """There is nobody to ask. The message gives the arguments for each answer."""

    def __init__(self, question: Question) -> None:
        lines = [question.text]
        for text, proposal in question.answers:
            lines += [f"  {text}", f"    {as_flags(proposal.settings)}"]
        lines.append("Run again with one of them added. Nothing was written.")
        super().__init__("\n".join(map(printable, lines)))
        self.question = question


def as_flags(settings: Settings) -> str:
    """The arguments of `init` that give these settings, quoted for a shell."""
    flags = []
    for setting, value in settings.items():
        is_plain = isinstance(value, str) and not value.startswith(("[", "{", '"'))
        text = value if is_plain and value not in ("true", "false") else toml(value)
        quoted = shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'
        flags.append(f"--kind {value}" if setting == "kind" else f"--set {setting}={quoted}")
    return " ".join(flags)
