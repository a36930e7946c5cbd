"""The published tables of the rota. They hold the past too, and so have no weekly versions."""

from warehouse.tables.declaration import Table

_POST = """
    queue          VARCHAR  The queue that the shift is in.
    day            DATE     The day on which it starts.
    shift_start    LOCAL    Start of the shift.
    shift_end      LOCAL    Its end.
    is_extra       BOOLEAN  True if it is on top of the standing schedule.
    paid_hours     DOUBLE   One person's paid hours. When the clocks change, it counts the hours \
        that really pass.
    break_minutes  INTEGER  Its breaks, paid or not.
    seat           VARCHAR  With [crew]: the seat, the role of cover, or "spare" for someone who \
        is in no unit.
"""
_TOTALS = """
    contract_hours  DOUBLE   The hours that the contract gives for this period, less leave.
    paid_hours      DOUBLE   Paid hours on the rota.
    shifts          INTEGER  Shifts, extra ones included.
    extra_shifts    INTEGER  Shifts on top of the standing schedule.
    nights          INTEGER  Shifts that start as a "night", or have three hours in 23:00-06:00.
    weekends        INTEGER  Weekends on which a shift starts.
    requests        INTEGER  Requests made.
    requests_met    INTEGER  Those granted.
"""
_PERSON = "person VARCHAR The name, as the staff list has it, with the id if two share it.\n"
_REASON = (
    'reason VARCHAR Why: "leave", "absence", "swap", "edit", "new plan", "staff list", "fill", '
    '"restart" or "undo".'
)
_WEEKLY_HOURS = "weekly_hours DOUBLE The contract's hours a week.\n"
_ROLES = 'roles VARCHAR Their roles of [crew], as the staff list has them, with "; " between.'

ROTA_TABLES = [
    Table(
        "rota_shift",
        "A person's shift, past or to come.",
        "shift_start, person",
        _PERSON
        + _POST
        + """
        edition  INTEGER  The edition of the rota that gave it to them.
        unit     INTEGER  A number shared by those who crew one unit that day. Null for cover.
        team     VARCHAR  Their team. Null for relief.
        station  VARCHAR  With [stations], where they report. Null for cover.
        """,
        "log",
    ),
    Table(
        "rota_break",
        "A break in a person's shift, past or to come.",
        "break_start, person",
        _PERSON
        + """
        queue        VARCHAR  The queue that the shift is in.
        day          DATE     The day on which the shift starts.
        break_start  LOCAL    Start of the break.
        break_end    LOCAL    Its end.
        paid         BOOLEAN  False if it is left out of paid hours.
        """,
        "log",
    ),
    Table(
        "rota_open_shift",
        "A shift that has too few people, past or to come.",
        "shift_start, shift_end, queue, is_extra",
        _POST
        + """
        staff        INTEGER  People missing.
        reason       VARCHAR  Why nobody has it.
        cure         VARCHAR  What would fill it.
        could_cover  VARCHAR  Who could lawfully take it as the rota stands, with "; " between.
        beyond_staff INTEGER  How many of those missing can only come from more staff, as the \
            people listed cannot work this shift as well as the others.
        """,
        "log",
    ),
    Table(
        "rota_leave",
        "One row per person and day on which they are away. The reason is never stored.",
        "day, person",
        _PERSON + "day DATE The day.",
        "log",
    ),
    Table(
        "rota_week",
        "A person's week on the rota, past or to come.",
        "week_start, person",
        _PERSON + "week_start DATE First day of the week.\n" + _WEEKLY_HOURS + _TOTALS + _ROLES,
        "log",
    ),
    Table(
        "rota_person",
        "A person's totals, over the weeks to come and up to 26 before them.",
        "person",
        _PERSON
        + _WEEKLY_HOURS
        + """
        counted_from  DATE     The first week that counts.
        weeks         INTEGER  Weeks that count.
        """
        + _TOTALS
        + """
        hours_over_contract  DOUBLE   Paid hours less contract hours.
        staff_id             VARCHAR  Their id on the staff list, if they have one.
        calendar_id          VARCHAR  The prefix of the event ids in their calendar file. It never \
            changes.
        """,
        "derived",
    ),
    Table(
        "rota_change",
        "A person's day that was published, and then changed. Rows are only ever added.",
        "edition, day, person",
        """
        edition  INTEGER  The edition that changed it.
        run_id   VARCHAR  The run that made that edition.
        """
        + _PERSON
        + """
        day            DATE     The day.
        was            VARCHAR  Its shift before, "off" or "away".
        becomes        VARCHAR  Its shift now, "off" or "away".
        inside_notice  BOOLEAN  True if the day was within the notice period when it was changed.
        made_at        LOCAL    When the change was made.
        made_by        VARCHAR  Who made it: the name given with --by, or else the computer's user.
        """
        + _REASON,
        "log",
    ),
    Table(
        "rota_summary",
        "The rota to come. There is one row.",
        "edition",
        """
        edition      INTEGER  How many times the rota has been made or changed.
        run_id       VARCHAR  The run that last made or changed it.
        first_day    DATE     First day of the planned week.
        fixed_until  DATE     Last day of the notice period, in which shifts do not move.
        last_day     DATE     Last day of the rota.
        people       INTEGER  People on it.
        shifts       INTEGER  Shifts that have been given to someone.
        open_shifts  INTEGER  Shifts that nobody has.
        changes      INTEGER  People's days that this edition changed.
        note         VARCHAR  What a supervisor should know, a line each.
        """,
        "log",
    ),
]
