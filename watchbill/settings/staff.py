"""[staff]: the people whom the rota names."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from watchbill.settings.values import Duration, OneOrMore, Section

_Files = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], OneOrMore]


class Staff(Section):
    """People, their leave and their requests. With this section, refresh extends a rota."""

    files: _Files = Field(
        ("staff.csv",),
        min_length=1,
        description="A row a person: name, weekly_hours; optional: id, queue, from, to, days, "
        "hours, max_nights, max_weekly_hours.",
    )
    leave: _Files = Field(
        (),
        description="A row a spell: name, from, to, both days off; optional: id, status. Default: "
        "leave.csv, if there is one.",
    )
    requests: _Files = Field(
        (),
        description="A row a wish: name, day, wants (off, or a kind of shift); optional: id, "
        "weight, status.",
    )
    worked: _Files = Field(
        (),
        description="A row a shift that was worked before the rota began: name, shift_start, "
        "shift_end; optional: id, paid_hours.",
    )
    date_format: str | None = Field(
        None, description='Such as "%d/%m/%Y", where no date in a file shows its order.'
    )
    weeks: int = Field(6, ge=1, le=26, description="How far the rota reaches.")
    notice: Duration = Field(
        timedelta(days=14),
        le=timedelta(weeks=26),
        description="Nobody's shift moves within this time from the start of the planned week.",
    )
