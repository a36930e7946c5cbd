"""The published tables of the day itself. They hold the newest `watchbill today --publish`."""

from warehouse.tables.declaration import Table

TODAY_TABLES = [
    Table(
        "today_slot",
        "One row per slot that was still to come when `watchbill today` ran. With [skills], a "
        "queue's row has the calls and the service, and a group's row has the people.",
        "queue, slot_start",
        """
        queue         VARCHAR  The queue or group.
        slot_start    LOCAL    Start of the slot.
        calls         DOUBLE   Calls to expect, given those so far.
        weekly_calls  DOUBLE   Calls as the weekly forecast has them.
        on_duty       INTEGER  Units at work: the rota's whole units, or else the plan's.
        required      INTEGER  Units that would meet the standard, if they could come and go by \
            the slot.
        predicted_delayed_share  DOUBLE  Share of the calls not answered, or not reached, in time.
        is_open       BOOLEAN  Whether it lies in the opening hours.
        """,
        "log",
    ),
    Table(
        "today_summary",
        "A queue's day, as it looked at one moment.",
        "queue",
        """
        queue              VARCHAR  The queue.
        as_of              LOCAL    The moment at which the day was looked at.
        newest_call        LOCAL    The source's latest call in that week. Nothing later is known.
        calls_so_far       DOUBLE   The day's calls, in the time that the log covers.
        forecast_so_far    DOUBLE   The weekly forecast for that time.
        calls_left         DOUBLE   Calls to expect in the slots that are left, while open.
        calls_left_low     DOUBLE   Low end of their 80 % range.
        calls_left_high    DOUBLE   High end of that range.
        weekly_calls_left  DOUBLE   The weekly forecast for those slots.
        staffed_by         VARCHAR  "rota" or "plan". Null if the week has neither.
        measure            VARCHAR  What the shares count, as in plan_service. Null for a backlog.
        priority           VARCHAR  The class of calls that the shares count. The measure and \
            class are those closest to missing their limit.
        rest_delayed_share     DOUBLE   Predicted share in the slots that are left.
        day_delayed_share      DOUBLE   The same for the whole day, with the calls that came.
        planned_delayed_share  DOUBLE   What the plan predicted for the whole day.
        allowed            DOUBLE   The standard's limit, which is for the week.
        likely_to_miss     BOOLEAN  Whether the day's late calls exceed both the standard and the \
            plan, by a quarter and by at least 3 calls.
        best_remedy        VARCHAR  The first remedy, with no names.
        """,
        "log",
    ),
]
