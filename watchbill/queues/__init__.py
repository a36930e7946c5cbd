"""Queues, in steady state and through time."""

from watchbill.queues.erlang import erlang_b, erlang_c
from watchbill.queues.finite import FiniteQueue, finite_population, finite_room
from watchbill.queues.replay import Replay, replay_calls
from watchbill.queues.steady import (
    SteadyQueue,
    cheapest_servers,
    erlang_a,
    mm_infinity,
    mms,
    mms_loss,
)
from watchbill.queues.transient import QueueCurves, periodic_queue

__all__ = [
    "FiniteQueue",
    "QueueCurves",
    "Replay",
    "SteadyQueue",
    "cheapest_servers",
    "erlang_a",
    "erlang_b",
    "erlang_c",
    "finite_population",
    "finite_room",
    "mm_infinity",
    "mms",
    "mms_loss",
    "periodic_queue",
    "replay_calls",
]
