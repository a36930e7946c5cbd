"""Finds the .sql files: inside this package once installed, beside it in a checkout."""

from pathlib import Path

from watchbill.plans.names import RECOMMENDED

_INSTALLED = Path(__file__).parent / "sql"
ROOT = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parent.parent / "sql"


def script(name: str) -> str:
    text = (ROOT / f"{name}.sql").read_text(encoding="utf-8")
    return text.replace("{RECOMMENDED}", f"'{RECOMMENDED}'")
