"""Where a source's rows come from: files, objects in a bucket, or a database."""

import re
from datetime import timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.values import Length, Name, OneOrMore, Section

BUCKETS = ("s3://", "gs://", "az://")
PASSWORD_VARIABLE = "WATCHBILL_DATABASE_PASSWORD"

_ADDRESS = re.compile(r"[A-Za-z][\w+]+://")
# As user:password@host, or as an option of the driver. The second may be percent-encoded.
_PASSWORD = re.compile(r"^[\w+]+://[^:/]*:.*@|(password|passwd|pwd)\s*(=|%3d)", re.IGNORECASE)
_QUERY = re.compile(r"(\s|\(|--[^\n]*|/\*.*?\*/)*+(select|with)\b", re.IGNORECASE | re.DOTALL)
_ONLY_FOR_FILES = ("sheet", "encoding", "header_rows")


def is_address(text: str) -> bool:
    """Whether the text begins like postgresql:// or s3://, and so is no path."""
    return bool(_ADDRESS.match(text))


def is_object(path: str) -> bool:
    """Whether a path or pattern lies in a bucket."""
    return path.startswith(BUCKETS)


# None of these errors quotes the value, as it may hold a password.
def _path_or_bucket(pattern: str) -> str:
    if is_object(pattern):
        bucket = pattern.split("/")[2]
        if not re.fullmatch(r"[\w.-]+", bucket):
            raise InputError(
                "Name one bucket, with no keys and no pattern in its name, as in "
                '"s3://bucket/calls/*.csv". The keys come from the environment.'
            )
    elif is_address(pattern):
        raise InputError(
            f"An address here must begin with {', '.join(BUCKETS[:-1])} or {BUCKETS[-1]}. For a "
            "database, set database and table in place of files."
        )
    return pattern


def _address_without_password(address: str) -> str:
    if is_object(address):
        raise InputError("That is a bucket. Give it as files.")
    if not is_address(address):
        raise InputError(
            'It must be an address such as "postgresql://reader@dbhost/cad" or "sqlite:///cad.db".'
        )
    if _PASSWORD.search(address):
        raise InputError(
            "It holds a password, and these settings are published with each plan. Take the "
            f"password out, and put it in the environment variable {PASSWORD_VARIABLE}."
        )
    return address


def _one_select(query: str) -> str:
    if not _QUERY.match(query):
        raise InputError("It must be one query that begins with SELECT or WITH.")
    return query


class OriginKeys(Section):
    """Where the rows of a source of calls or of failures are."""

    files: Annotated[tuple[Annotated[Name, AfterValidator(_path_or_bucket)], ...], OneOrMore] = (
        Field(
            (),
            description="A path or glob from the project folder, or a list of them. One that "
            "begins with s3://, gs:// or az:// lies in a bucket.",
        )
    )
    database: Annotated[str, AfterValidator(_address_without_password)] | None = Field(
        None,
        description='In place of files, an SQLAlchemy address such as "postgresql://reader@dbhost/'
        f'cad". The password goes in the environment variable {PASSWORD_VARIABLE}.',
    )
    table: Name | None = Field(
        None, description='The database\'s table or view, such as "incidents" or "cad.incidents".'
    )
    query: Annotated[str, AfterValidator(_one_select)] | None = Field(
        None, description="In place of table, a SELECT that gives the rows."
    )
    look_back: Length = Field(
        timedelta(days=14),
        description="How far before the newest stored row the database is read again on each run, "
        "for rows that changed or were withdrawn.",
    )

    @property
    def has_log(self) -> bool:
        return bool(self.files or self.database)

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        given = self.model_fields_set
        if not self.database:
            if stray := [key for key in ("table", "query", "look_back") if key in given]:
                raise InputError(f"{stray[0]} needs database. Set that, or remove {stray[0]}.")
            return self
        if self.files:
            raise InputError(
                "Set either files or database. The rows that were read from files stay in the "
                "history when you remove files."
            )
        if bool(self.table) == bool(self.query):
            raise InputError("database needs exactly one of table and query.")
        if for_files := [key for key in _ONLY_FOR_FILES if key in given]:
            raise InputError(f"{for_files[0]} is for files, and not for a database. Remove it.")
        if isinstance(getattr(self, "site", None), dict):
            raise InputError("With a database, site must name a column.")
        return self


# These say where the rows are, and have no bearing on a plan.
ORIGIN_KEYS = frozenset(OriginKeys.model_fields)
