"""Writes the same seeded calls, or failures, in each shape of export, under varied names."""

import csv
from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

FIRST = datetime(2025, 1, 13)
SECOND = timedelta(seconds=1)


class Call(NamedTuple):
    number: int
    came: datetime
    wait: int
    talk: int  # 0 if the caller hung up

    @property
    def began(self):
        return self.came + self.wait * SECOND

    @property
    def done(self):
        return self.began + self.talk * SECOND


class Export(NamedTuple):
    rows: list  # of dicts
    totals: dict  # as `check` names them
    header: str = "names"  # or "none", or "types"


class Writer:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self._names = {}

    def name(self, *choices):
        """The same for the whole file."""
        return self._names.setdefault(choices, choices[self.random.integers(len(choices))])

    def calls(self, count=200, talk=240, lost=0.0, days=14):
        random = self.random
        seconds = np.sort(
            86_400 * random.integers(days, size=count) + random.integers(28_800, 64_800, count)
        )
        return [
            Call(
                n,
                FIRST + int(at) * SECOND,
                int(random.integers(3, 45)),
                (20 + int(random.exponential(talk))) * (random.random() >= lost),
            )
            for n, at in enumerate(seconds)
        ]

    def write(self, path, export):
        names = list(export.rows[0])
        names = [names[n] for n in self.random.permutation(len(names))]
        with path.open("w", newline="", encoding="utf-8") as file:
            out = csv.writer(file, delimiter=self.name(",", ";", "\t"))
            if export.header != "none":
                out.writerow(names)
            if export.header == "types":
                out.writerow(
                    [self.name("INTEGER", "bigint", "s", "[sec]")] * (len(names) - 1)
                    + ["VARCHAR(50)"]
                )
            out.writerows([row[name] for name in names] for row in export.rows)
        return path


def totals(calls):
    return {"calls": len(calls), "busy_hours": sum(call.talk for call in calls) / 3600}


def colons(seconds, parts=2):
    return (
        str(timedelta(seconds=seconds)).zfill(8)
        if parts == 3
        else f"{seconds // 60}:{seconds % 60:02}"
    )


def _intervals(w, handle, blanks=False):
    """`handle` takes an interval's calls and their mean, and gives the cells of its handle time."""
    step, by_slot = w.name(15, 30, 60), defaultdict(list)
    for call in w.calls(2500, days=7):
        by_slot[(call.came - FIRST) // timedelta(minutes=step)].append(call)
    rows, calls, seconds = [], 0, 0
    for slot in (n for n in range(7 * 1440 // step) if 8 <= n * step // 60 % 24 < 18):
        at, in_slot = FIRST + timedelta(minutes=slot * step), by_slot[slot]
        in_slot = [] if blanks and w.random.random() < 0.2 else in_slot
        mean = round(np.mean([call.talk for call in in_slot])) if in_slot else 0
        calls, seconds = calls + len(in_slot), seconds + len(in_slot) * mean
        if w.name(True, False):
            row = {w.name("Interval Start", "Period", "Zeit"): f"{at:%Y-%m-%d %H:%M}"}
        else:
            label = w.name("{:%H:%M}", "{:%H:%M}-{:%H:%M}", "{:%H:%M:%S}").format(
                at, at + timedelta(minutes=step)
            )
            row = {
                w.name("Date", "Day", "Datum"): at.date(),
                w.name("Interval", "Time", "Slot", "Half hour"): label,
            }
        row[
            w.name("Offer", "NCO", "Presented", "Vol", "Inbound", "Eingang", "Contacts", "Entered")
        ] = len(in_slot) or ("" if blanks else 0)
        if w.name("with", "without", "none") == "with":
            row[w.name("Answer", "Handled", "Taken", "Served")] = max(
                0, len(in_slot) - int(w.random.poisson(0.7))
            )
        cells = handle(len(in_slot), mean)
        rows.append(
            row | {key: "" if blanks and not in_slot else value for key, value in cells.items()}
        )
    return Export(rows, {"calls": calls, "busy_hours": seconds / 3600})


def interval_seconds(w):
    return _intervals(
        w,
        lambda n, mean: {
            w.name(
                "AHT (sec)", "Avg Handle Time", "Mean talk s", "Handling secs", "Avg duration"
            ): mean
        },
    )


def interval_blanks(w):
    return _intervals(
        w,
        lambda n, mean: {w.name("AHT", "Average Talk (seconds)", "avg_service_sec"): mean},
        blanks=True,
    )


def interval_colons(w):
    def cell(mean):
        return colons(mean, w.name(2, 3)).zfill(5)

    return _intervals(
        w, lambda n, mean: {w.name("AHT", "Avg Talk", "Handle Time", "Mean length"): cell(mean)}
    )


def interval_sums(w):
    def cell(total):
        return colons(total, 3) if w.name("colons", "seconds") == "colons" else total

    return _intervals(
        w, lambda n, mean: {w.name("Total Talk Time", "Handle Time", "Talk secs"): cell(n * mean)}
    )


def events(w):
    came, began, done, lost = w.name(
        ("ENTERQUEUE", "CONNECT", "COMPLETEAGENT", "ABANDON"),
        ("Queued", "Answered", "Ended", "Abandoned"),
        ("call_offered", "agent_joined", "wrapped", "caller_gave_up"),
        ("NEW", "PICKUP", "HANGUP", "HANGUP"),
    )
    calls, rows = w.calls(lost=0.1), []
    for call in calls:
        steps = [
            (call.came, came),
            *[(call.came + SECOND, "RINGNOANSWER")] * (call.number % 7 == 0),
        ]
        steps += [(call.began, began), (call.done, done)] if call.talk else [(call.began, lost)]
        for at, event in steps:
            stamp = int((at - datetime(1970, 1, 1)).total_seconds()) if w.name(1, 2, 3) == 1 else at
            rows.append(
                {
                    w.name("time", "Timestamp", "event_time", "When"): stamp,
                    w.name("callid", "UniqueID", "Session", "Ref"): w.name(
                        "1736750000.{}", "C{:05}"
                    ).format(call.number),
                    w.name("queuename", "Skill"): "support",
                    w.name("event", "Action", "verb", "Step"): event,
                    "data1": call.wait if event != came else "",
                }
            )
    return Export(
        sorted(rows, key=lambda row: row[w.name("time", "Timestamp", "event_time", "When")]),
        totals(calls),
    )


def updates(w):
    calls, rows = w.calls(talk=1500), []
    states = w.name(
        ("New", "Active", "Resolved"), ("Open", "Pending", "Solved"), ("Neu", "In Arbeit", "Fertig")
    )
    for call in calls:
        end = call.came + call.talk * SECOND
        for n in (0, 1, 2) if call.number % 3 else (0, 2):
            rows.append(
                {
                    w.name("number", "Ticket", "Case Ref", "Key"): f"T{4000 + call.number}",
                    w.name("incident_state", "Status", "Stage"): states[n],
                    w.name("opened_at", "Created", "Logged"): call.came,
                    w.name("sys_updated_at", "Last Modified", "Changed", "Audit time"): call.came
                    + n * call.talk // 2 * SECOND,
                    w.name("resolved_at", "Closed", "Solved at", "Completed"): end
                    if n == 2 or w.name("all", "last") == "all"
                    else "",
                }
            )
    return Export(rows[:: w.name(1, -1)], totals(calls))


def legs(w):
    calls, rows = w.calls(lost=0.1), []
    yes, no = w.name(
        ("Answered", "Unanswered"),
        ("ANSWERED", "NO ANSWER"),
        ("Connected", "Missed"),
        ("OK", "Cancelled"),
    )
    inward, outward = w.name(("Inbound", "Outbound"), ("IN", "OUT"), ("incoming", "outgoing"))
    for call in calls:
        legs = [(call.number, inward, 0)] * int(w.random.integers(0, 3)) + [
            (call.number, inward, call.talk)
        ]
        legs += [(5000 + call.number, outward, 90)] * (call.number % 4 == 0)
        for n, (number, way, talk) in enumerate(legs):
            rows.append(
                {
                    w.name("Call Time", "calldate", "Start"): call.came
                    + n * w.name(0, 10) * SECOND,
                    w.name("Call ID", "linkedid", "Session", "GUID"): f"17{number:06}",
                    w.name("Direction", "Call Type", "Way"): way,
                    w.name("To", "dst", "Extension"): 110 + n,
                    w.name("Status", "disposition", "Result"): yes if talk else no,
                    w.name("Talking", "billsec", "Talk Time (s)"): colons(talk, 3)
                    if w.name("Talking", "billsec", "Talk Time (s)") == "Talking"
                    else talk,
                }
            )
    return Export(
        rows, totals(calls) | {"outbound": 50, "abandoned": sum(not call.talk for call in calls)}
    )


def no_header(w):
    calls = w.calls(lost=w.name(0, 0.15))
    rows = [
        dict(
            enumerate(
                [
                    5550100 + c.number,
                    600,
                    f"SIP/in-{c.number:04}",
                    c.came,
                    c.began if c.talk else "",
                    c.done,
                    c.wait + c.talk,
                    c.talk,
                    "ANSWERED" if c.talk else "NO ANSWER",
                ]
            )
        )
        for c in calls
    ]
    return Export(rows, totals(calls), "none")


def types_under_header(w):
    def epoch(at):
        return int((at - datetime(1970, 1, 1)).total_seconds())

    calls = w.calls(lost=w.name(0, 0.3))
    came, began, done = w.name(
        ("dateTimeOrigination", "dateTimeConnect", "dateTimeDisconnect"),
        ("start_time", "answer_time", "end_time"),
    )
    rows = [
        {
            "callId": c.number + 1,
            came: epoch(c.came),
            began: epoch(c.began) if c.talk else 0,
            done: epoch(c.done),
            "duration": c.talk,
        }
        for c in calls
    ]
    return Export(rows, totals(calls), "types")


def _responses(w):
    calls = [call._replace(talk=call.talk + 700) for call in w.calls(talk=1500)]
    for call in calls:
        moving = call.began + int(w.random.integers(40, 120)) * SECOND
        yield call, moving, moving + int(w.random.integers(120, 500)) * SECOND


def turnout(w):
    calls, rows = [], []
    for call, moving, there in _responses(w):
        row = {
            w.name("IncidentNumber", "Job"): 80_000 + call.number,
            w.name("TimeOfCall", "Received", "Alarm Time"): call.came,
            w.name("DateAndTimeMobilised", "Dispatched", "Paged", "Turned To"): call.began,
            w.name("DateAndTimeMobile", "En Route", "Left Station"): moving,
            w.name("DateAndTimeArrived", "On Scene", "At Incident"): there,
            w.name("DateAndTimeLeft", "Departed", "Left Scene", "Released"): call.done,
        }
        row |= {"Work Started": there + 60 * SECOND} if w.name(0, 1) else {}
        row |= (
            {"Record Closed": call.done + int(w.random.exponential(2000)) * SECOND}
            if w.name(2, 0)
            else {}
        )
        calls.append(call), rows.append(row)
    return Export(rows, totals(calls))


def spans_beside_times(w):
    def span(first, then):
        seconds = (then - first) // SECOND
        return colons(seconds) + ":00" * (
            w.name("all", "long", "none") == "all"
            or (w.name("all", "long", "none") == "long" and seconds >= 1440)
        )

    calls, rows = [], []
    for call, _, there in _responses(w):
        calls.append(call)
        rows.append(
            {
                w.name("Call Date", "Received"): call.came,
                w.name("Dispatch Date", "Assigned"): call.began,
                w.name("On Scene Date", "Arrived"): there,
                w.name("Clear Date", "Available"): call.done,
                w.name("Processing Time", "Dispatch Time", "T1"): span(call.came, call.began),
                w.name("Travel Time", "Drive", "T2"): span(call.began, there),
                w.name("Time on Scene", "Service Time", "Total Time"): span(there, call.done),
            }
        )
    return Export(rows, totals(calls))


def spans_from_a_spreadsheet(w):
    calls = w.calls(talk=700)
    rows = [
        {
            "Call Time": c.came,
            w.name("Duration", "Talk", "Length"): colons(c.talk)
            + ":00" * (c.talk >= w.name(0, 1440)),
        }
        | ({"Hang Up": c.came + c.talk * SECOND} if w.name(0, 1) else {})
        for c in calls
    ]
    return Export(rows, totals(calls))


def packed_units(w):
    calls, rows, sent = w.calls(talk=1500), [], []
    for call in calls:
        units = w.random.choice(
            w.name(("E1", "E2", "M7", "L12"), ("Engine 1", "Engine 2", "Medic 7", "Ladder 12")),
            w.random.integers(1, 4),
            replace=False,
        )
        sent += [call] * len(units)
        rows.append(
            {
                "Dispatched": call.began,
                "Cleared": call.done,
                w.name("Units", "Apparatus", "Sent"): w.name(", ", " ", ";", "/").join(units),
            }
        )
    return Export(rows, totals(sent))


def _outages(w):
    for n in range(6):
        days = np.cumsum(1 + w.random.exponential(30, 14))
        for day in days:
            down = FIRST + int(day * 86_400) * SECOND
            yield (
                f"{w.name('T', 'P-10', 'WTG')}{n}",
                down,
                down + int(w.random.integers(1200, 40_000)) * SECOND,
            )


def planned_orders(w):
    broken, service, check = w.name(
        ("PM01", "PM02", "PM03"), ("Corrective", "Preventive", "Inspection"), ("ZB", "ZP", "ZC")
    )
    orders = [
        (asset, down, broken, w.name("Breakdown: seal leaking", "Won't start"))
        for asset, down, _ in _outages(w)
    ]
    failures, assets = len(orders), sorted({order[0] for order in orders})
    orders += [
        (a, FIRST + timedelta(28 * n + k), service, w.name("4-weekly service", "Grease and adjust"))
        for k, a in enumerate(assets)
        for n in range(16)
    ]
    orders += [
        (a, FIRST + timedelta(91 * n + k), check, "Calibration")
        for k, a in enumerate(assets)
        for n in range(4)
    ]
    rows = [
        {
            w.name("Order", "Work Order"): 4_000_000 + n,
            w.name("Bas. start date", "Reported"): at.date(),
            w.name("Equipment", "Asset", "Machine No"): asset,
            w.name("Order Type", "Work Class", "Category"): kind,
            w.name("Description", "Short text"): text,
        }
        for n, (asset, at, kind, text) in enumerate(sorted(orders, key=lambda order: order[1]))
    ]
    return Export(rows, {"failures": failures})


def alarms(w):
    down, up = w.name(
        ("Fault", "OK"),
        ("STOPPED", "RUNNING"),
        ("ALARM", "CLEAR"),
        ("1", "0"),
        ("Störung", "Betrieb"),
        ("Raised", "Cleared"),
    )
    changes = sorted(
        change for asset, a, z in _outages(w) for change in ((a, asset, down), (z, asset, up))
    )
    rows = [
        {
            w.name("time_on", "Timestamp", "Date"): at,
            w.name("turbine", "Machine", "Anlage", "Unit"): asset,
            w.name("status", "Event", "Zustand"): state,
        }
        for at, asset, state in changes
    ]
    return Export(rows, {"failures": len(rows) // 2, "repaired": len(rows) // 2})


def outages(w):
    rows = [
        {
            w.name("Machine", "Line", "Turbine", "Unit"): asset,
            w.name("Start", "From", "Stopped"): down,
            w.name("End", "To", "Restarted"): up,
        }
        | ({"Reason": ("Gearbox", "Sensor", "Belt")[down.second % 3]} if w.name(0, 1) else {})
        for asset, down, up in sorted(_outages(w), key=lambda outage: outage[1])
    ]
    return Export(rows, {"failures": len(rows), "repaired": len(rows)})


def agent_states(w):
    states, rows = (
        w.name(
            ("Available", "Break", "Meeting"),
            ("READY", "AUX 1", "NOT_READY"),
            ("Bereit", "Pause", "Schulung"),
        ),
        [],
    )
    for agent in range(4):
        for day in range(10):
            at = FIRST + timedelta(day, int(w.random.integers(28_800, 30_000)))
            for _ in range(6):
                start, at = at, at + int(w.random.integers(600, 7000)) * SECOND
                rows.append(
                    {
                        w.name("Agent", "User"): f"Agent {agent}",
                        w.name("State", "Activity", "Code"): w.random.choice(states),
                        w.name("Start Time", "Begin"): start,
                        w.name("End Time", "Until"): at,
                    }
                )
    return Export(rows, {})


SHAPES = [
    *(interval_seconds, interval_blanks, interval_colons, interval_sums, events, updates, legs),
    *(no_header, types_under_header, turnout, spans_beside_times, spans_from_a_spreadsheet),
    *(packed_units, planned_orders, alarms, outages, agent_states),
]
