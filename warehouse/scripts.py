"""Finds the .sql files: inside this package once installed, beside it in a checkout."""

import re
from pathlib import Path

from watchbill.plans.names import RECOMMENDED

_INSTALLED = Path(__file__).parent / "sql"
ROOT = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parent.parent / "sql"
_INCLUDED = re.compile(r"\{(\w+/\w+)\}")


def script(name: str) -> str:
    """The text of sql/NAME.sql, for a name such as "queries/status".

    {RECOMMENDED} in it becomes the quoted name of the recommended plan, and {FOLDER/NAME} becomes
    the text of that script.
    """
    text = (ROOT / f"{name}.sql").read_text(encoding="utf-8")
    text = _INCLUDED.sub(lambda match: script(match[1]), text)
    return text.replace("{RECOMMENDED}", f"'{RECOMMENDED}'")


def has_script(name: str) -> bool:
    return (ROOT / f"{name}.sql").is_file()
