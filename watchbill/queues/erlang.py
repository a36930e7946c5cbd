"""Erlang's loss and delay probabilities. `load` is in erlangs: arrival rate times service time."""

import numpy as np

from watchbill.arguments import head_count, not_negative
from watchbill.week import Floats, ratio


def erlang_b(servers: int, load: float) -> float:
    """Probability that every server is busy when blocked calls are lost."""
    count = int(head_count("servers", servers))
    return float(blocking_table(not_negative("load", [load]), count)[0, count])


def erlang_c(servers: int, load: float) -> float:
    """Probability that a call waits; 1 where the servers cannot keep up."""
    count = int(head_count("servers", servers))
    return float(delay_table(not_negative("load", [load]), count)[0, count])


def blocking_table(loads: Floats, most: int) -> Floats:
    """Erlang B for each load (rows) and 0 to `most` servers (columns)."""
    table = np.ones((most + 1, len(loads)))
    for servers in range(1, most + 1):  # the factorial form overflows past 170 servers
        lost = loads * table[servers - 1]
        table[servers] = lost / (servers + lost)
    return table.T


def delay_table(loads: Floats, most: int) -> Floats:
    """Erlang C for each load (rows) and 0 to `most` servers (columns); 1 where they fall behind."""
    blocking = blocking_table(loads, most)
    servers, load = np.arange(most + 1), loads[:, None]
    delay = ratio(servers * blocking, servers - load * (1 - blocking), otherwise=1.0)
    return np.where(servers > load, delay, 1.0)
