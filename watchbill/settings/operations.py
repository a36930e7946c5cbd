"""[refresh] and [publish]: when to run, and where else the results go."""

from datetime import timedelta

from pydantic import Field, field_validator

from watchbill.errors import InputError
from watchbill.settings.values import Length, Section


class Refresh(Section):
    """The weekly run, and the looks at the day itself."""

    cron: str = Field(
        "0 5 * * 1", description="When `serve` runs the refresh, in the project's time zone."
    )
    today: str | None = Field(
        None,
        description='When `serve` runs `watchbill today --publish`, such as "*/30 8-19 * * *" for '
        "every half hour from 08:00 to 19:30. Default: never.",
    )
    weeks_ahead: int = Field(
        1, ge=1, le=13, description="How many weeks to plan, from the one after the logs end."
    )
    stuck_after: Length = Field(
        timedelta(minutes=5),
        ge=timedelta(seconds=5),
        description="A run that does no work for this long is ended, with an alert.",
    )
    longest_stage: Length = Field(
        timedelta(hours=12),
        ge=timedelta(seconds=5),
        description="A run is ended, with an alert, if one stage takes longer than this, or if a "
        "worker takes longer over one week's plan.",
    )


class Publish(Section):
    """Publishing beyond the project's folder."""

    postgres_schema: str | None = Field(
        None,
        description="Also publish to this schema of the PostgreSQL database that the environment "
        "variable WATCHBILL_POSTGRES_URL names. Give each project a schema of its own.",
    )

    @field_validator("postgres_schema")
    @classmethod
    def _valid_schema_name(cls, name: str | None) -> str | None:
        if name is not None and not (0 < len(name.encode()) <= 63 and name.isprintable()):
            raise InputError("It must be a name of 1 to 63 letters.")
        return name
