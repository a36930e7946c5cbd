"""[failures.NAME]: a fleet's log, or its known failure law, and how much it will be used."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from watchbill.errors import InputError
from watchbill.settings.calls import Match, Name, Names, Reading
from watchbill.settings.depot import Depot, Part, Spares
from watchbill.settings.history import Quality
from watchbill.settings.origin import OriginKeys
from watchbill.settings.problems import explain
from watchbill.settings.values import Day, Length, OneOrMore

MAX_ASSETS = 10_000_000
_ONE_OF = (("utilisation", "turnaround", "repairers"), ("risk", "fill_rate", "stock"))


class Fleet(Reading, OriginKeys):
    """One fleet of like assets. Give `files` or `database`, or `k` and `beta`."""

    asset: Names = Field(
        (), description="Columns that name the asset within its site. Default: one asset a site."
    )
    site: Name | None = Field(None, description="Column: where the asset works.")
    age: Name | None = Field(None, description="Column: its operating age, in any one unit.")
    failed: Name | None = Field(
        None,
        description="Column: when it failed. Use it with or without age. Any time may join "
        'columns, as "Date + Time" or "Year + Month + Day".',
    )
    repaired: Name | None = Field(
        None, description="Column: when it was back. Empty if still open."
    )
    date_format: Name | None = Field(
        None,
        description='The format of dates, such as "%d/%m/%Y". Needed only if the files do not '
        "show whether the day or the month comes first.",
    )
    count: Name | None = Field(None, description="Column: how many failures the row stands for.")
    id: Names = Field(
        (),
        description="The columns that identify a row. A later row with the same id replaces an "
        "earlier one.",
    )
    where: Match = Field({}, description="Keep only these rows.")
    all_clear: Match = Field(
        {},
        description="If each row is a change of state, the rows where the asset works again: { "
        'status = ["OK"] }. Any other row is an alarm. With id, an all-clear ends only the alarm '
        "with its id.",
    )
    window_start: Match = Field(
        {},
        description="Rows that mark when the observation of an asset began. A row at age 0 "
        "always does.",
    )
    window_end: Match = Field(
        {},
        description='Rows that mark when the observation of an asset ended: { event = ["end"] }.',
    )
    observed_to: float | dt.date | None = Field(
        None,
        description="The age, or the date, up to which assets with no end row were watched. "
        "Default: each one's last age, or the log's last date.",
    )
    assets: Name | None = Field(
        None,
        description="A table of all assets, failed or not: asset, site, and either the dates "
        "in_service, watched_from and retired, or the ages start_age and age.",
    )
    fleet_size: int | dict[str, int] | str | None = Field(
        None,
        description="The number of assets: a total, a number for each site as in { North = 40 }, "
        "or the column that holds each site's number. Assets that are not in the log are taken "
        "never to have failed.",
    )
    clock: Literal["asset", "fleet"] | None = Field(
        None,
        description="Whether the rate of failures follows each asset's own age, or the whole "
        'fleet\'s total use. Default: "asset" with a log, "fleet" without.',
    )
    k: float | None = Field(
        None,
        gt=0,
        description="The power law's scale, if you know it: k t^beta failures are expected by "
        "age t.",
    )
    beta: float | None = Field(
        None,
        gt=0,
        le=20,
        description="The power law's shape, if you know it. With a log and no k, only k is fitted.",
    )
    start_age: float = Field(
        0,
        ge=0,
        description="For a fleet with no log: its age on the day of `start`, as `clock` counts it.",
    )
    utilisation: Name | None = Field(
        None, description="A table of each site's use: site, year or month, and hours (or usage)."
    )
    usage_per_month: float | None = Field(
        None,
        gt=0,
        description="How much one asset ages in a month, in the unit of age. Default: as recently "
        "in the log, or by the calendar where the column is named for days or hours.",
    )
    start: Day | None = Field(
        None, description="The first day of the plan. Default: the first day of the planned week."
    )
    months: int = Field(12, ge=1, le=120, description="How many months to plan.")
    month_length: Length | None = Field(
        None,
        description='The length of a month of the plan, such as "30d". Default: to the same '
        "day of the next month.",
    )
    confidence: float = Field(
        0.9, ge=0.5, le=0.999, description="The confidence level of bounds and intervals."
    )
    quality: Quality = Quality()
    depot: Depot = Depot()
    spares: Spares = Spares()
    parts: Annotated[tuple[Part, ...], OneOrMore] = Field(
        (), description="Parts that repairs use up."
    )

    @field_validator("fleet_size", mode="before")
    @classmethod
    def _valid_fleet_size(cls, value: object) -> object:
        """Accept a whole number of assets, one for each site, or the name of a column."""
        sizes = value.values() if isinstance(value, dict) else [value]
        whole = all(type(size) is int and 0 < size <= MAX_ASSETS for size in sizes)
        if whole or value is None or isinstance(value, str):
            return value
        raise InputError(
            f"It must be a whole number from 1 to {MAX_ASSETS:,}, one for each site as "
            "{ North = 40 }, or the name of a column."
        )

    @field_validator("observed_to", mode="before")
    @classmethod
    def _age_or_date(cls, value: object) -> object:
        if type(value) in (dt.date, type(None)) or (isinstance(value, int | float) and value > 0):
            return value
        raise InputError("It must be an age above zero, or a date like 2025-03-31 with no quotes.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_law_and_use()
        self._check_times()
        self._check_assets()
        if self.has_log and self.start_age:
            raise InputError("start_age is for a fleet with no log. Remove it.")
        if self.month_length and (self.month_length.seconds or self.month_length.days > 366):
            raise InputError("month_length must be whole days, from 1d to 366d.")
        if len({part.name for part in self.parts}) < len(self.parts):
            raise InputError("parts: two have the same name. Rename one.")
        return self

    def _check_law_and_use(self) -> None:
        """Require a log with ages or dates, or else a known failure law and the fleet's use."""
        if self.k and not self.beta:
            raise InputError("k needs beta too.")
        if not self.has_log and not (self.k and self.beta):
            raise InputError("Set files or database to the log, or give the known k and beta.")
        if self.has_log and not (self.age or self.failed):
            raise InputError("Set age (a column of operating age) or failed (a column of dates).")
        if not (self.has_log or self.utilisation or self.usage_per_month):
            raise InputError(
                "Without a log, say how much the fleet is used: set utilisation or usage_per_month."
            )

    def _check_times(self) -> None:
        """Refuse settings that need a column of dates or ages which is not named."""
        if self.repaired and not self.failed:
            raise InputError("repaired needs failed, the column with the time of the failure.")
        if self.all_clear and (self.repaired or self.count):
            raise InputError("With all_clear a row is one change. Remove repaired and count.")
        if isinstance(self.observed_to, dt.date) and not self.failed:
            raise InputError("observed_to is a date, which needs failed. Give an age instead.")
        if isinstance(self.observed_to, float) and not self.age:
            raise InputError("observed_to is an age, which needs age. Give a date instead.")

    def _check_assets(self) -> None:
        """Check that the fleet's size is given in one way, and in one that suits its log."""
        if self.assets and self.fleet_size:
            raise InputError("Set either assets or fleet_size, not both.")
        if self.has_log and (self.assets or self.fleet_size) and not self.asset:
            raise InputError(
                "With a log, assets and fleet_size need asset, the column that names each one."
            )
        if self.site and isinstance(self.fleet_size, int):
            raise InputError("With site, give fleet_size by site, as { North = 40 } or a column.")
        if not self.has_log and (self.assets or isinstance(self.fleet_size, str)):
            raise InputError(
                "Without a log, give fleet_size as numbers, in place of assets or a column."
            )


def with_changes(fleet: Fleet, changes: Mapping[str, Any]) -> Fleet:
    """The fleet with some settings replaced. `changes` has keys such as "depot.turnaround".

    A new setting also removes those that cannot be set together with it.
    """
    for key, value in changes.items():
        name, _, setting = key.partition(".")
        if name not in ("depot", "spares"):
            raise InputError(
                f'"{key}" cannot be changed for a fleet. Name a key such as spares.risk.'
            )
        section = getattr(fleet, name)
        rivals = next((group for group in _ONE_OF if setting in group), ())
        unchanged = {
            other: getattr(section, other)
            for other in section.model_fields_set
            if other not in rivals
        }
        try:
            section = type(section).model_validate(unchanged | {setting: value})
        except ValidationError as error:
            raise InputError(explain(error, type(section), f"--set {key}")) from None
        fleet = fleet.model_copy(update={name: section})
    return fleet
