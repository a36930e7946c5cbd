import math

import pytest

CENTRE = "--rate 100/30m --service 180s"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "mm1 --rate 10/h --service 4m",
            {"p_empty": 1 / 3, "mean_queue": 4 / 3, "mean_wait_s": 480, "mean_time_s": 720},
        ),
        ("mms --rate 10/h --service 4m --servers 2", {"p_empty": 0.5, "mean_in_system": 0.75}),
        ("mm-infinity --rate 10/hour --service 4m", {"p_empty": math.exp(-2 / 3)}),
        (
            f"erlang-c {CENTRE} --servers 14 --within 20s",
            {"p_delay": 0.1741319, "answered_within": 0.888350, "mean_wait_s": 7.835937},
        ),
        # 10 erlangs need 14 agents for 80 % in 20 s; 10 / 0.65 is 15.4, and 16 / 0.7 is 22.9.
        (
            f"erlang-c {CENTRE} --delayed-share 0.2 --within 20s --shrinkage 0.3",
            {"servers": 14, "staff": 20},
        ),
        (
            f"erlang-c {CENTRE} --delayed-share 0.2 --within 20s --max-occupancy 0.65 --shrinkage "
            "0.3",
            {"servers": 16, "staff": 23},
        ),
        (
            "erlang-c --rate 1000/h --service 1h --delayed-share 0.5 --max-occupancy 0.5",
            {"servers": 2000},
        ),
        (f"erlang-c {CENTRE} --max-occupancy 0.85", {"servers": 12}),
        ("erlang-c --rate 487/h --service 1h --servers 500", {"p_delay": 0.4464745}),
        ("erlang-c --rate 10000/h --service 1h --servers 10100", {"p_delay": 0.2247629}),
        (
            f"erlang-a {CENTRE} --patience 5m --servers 13",
            {"p_delay": 0.225797, "p_abandon": 0.024963},
        ),
        (
            "erlang-a --rate 48/min --service 1m --patience 2m --servers 50",
            {"p_delay": 0.467774, "p_abandon": 0.030912},
        ),
        ("erlang-b --rate .5/minutes --service 4m --servers 2", {"p_blocked": 2 / (1 + 2 + 2)}),
        ("mm-infinity --rate 100/.5h --service 1h", {"load": 200}),
        ("erlang-c --rate 12/h --service 30m --delayed-share 0.1", {"servers": 11}),
        ("erlang-c --rate 0/h --service 30m --delayed-share 0.1", {"servers": 0}),
        ("erlang-c --rate 1.2/h --service 30m --delayed-share 0.5 --within 60m", {"servers": 1}),
        (
            "square-root --rate 8/h --service 30m --shrinkage 0.3",
            {"z": 1.420187, "servers_exact": (4.5 + 2 * 1.420187) / 0.7, "servers": 11},
        ),
        (  # 4/3 calls wait with one server, 1/12 with two and under 0.01 with three
            "cost --rate 10/h --service 4m --server-cost 10 --waiting-cost 12",
            {"servers": 2, "total_cost_per_hour": 21},
        ),
    ],
)
def test_reference_values(command, line, expected):
    [row] = command("calc", *line.split(), "--format", "json").rows
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=2e-6)


def test_state_probabilities(command):
    line = "calc mm1 --rate 1/h --service 30m --states 2 --format csv"
    header, *rows = command(*line.split()).out.splitlines()
    assert header == "calls,probability"
    assert [float(row.split(",")[1]) for row in rows] == pytest.approx([0.5, 0.25, 0.125])


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("erlang-c --rate -4/h --service 1h --servers 5", "--rate"),
        ("erlang-c --rate 4/h --service 180 --servers 5", "--service"),
        ("erlang-c --rate 4/h --service 1h", "--servers or --delayed-share"),
        ("erlang-c --rate 4/h --service 1h --servers 4", "at least 5"),
        ("square-root --rate 4/h --service 1h --shrinkage 1", "shrinkage"),
    ],
)
def test_senseless_input_is_named(command, line, said):
    assert said in command("calc", *line.split(), status=2).err
