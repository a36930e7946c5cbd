import numpy as np
import pytest

from watchbill.errors import InputError
from watchbill.queues import erlang_c, replay_calls


def tick_by_tick(arrivals, lengths, servers, step, classes, patience):
    """Whole-number times only, so that ties are common and exact."""
    wait, lost, ends = patience.copy(), np.zeros(len(arrivals), bool), []
    todo, now = sorted(range(len(arrivals)), key=lambda c: (classes[c], arrivals[c])), 0
    while todo:
        for call in [c for c in todo if arrivals[c] <= now]:
            if sum(end > now for end in ends) < servers[now // step % len(servers)]:
                wait[call] = now - arrivals[call]
                ends.append(now + lengths[call])
            elif now - arrivals[call] < patience[call]:
                continue
            else:
                lost[call] = True
            todo.remove(call)
        now += 1
    return wait, lost


@pytest.mark.parametrize("kind", ["patient", "impatient", "overflow"])
@pytest.mark.parametrize("ranks", [1, 3])
def test_against_a_replay_tick_by_tick(kind, ranks):
    for seed in range(15):
        rng = np.random.default_rng(seed)
        arrivals, lengths, classes = (rng.integers(0, top, 80) for top in (100, 14, ranks))
        servers, step = [*rng.integers(0, 9, 5), 4], int(rng.integers(1, 12))
        patience = {
            "patient": np.full(80, np.inf),
            "impatient": rng.integers(0, 10, 80).astype(float),
            "overflow": np.zeros(80),
        }[kind]
        options = {"patience": patience} if kind == "impatient" else {"overflow": kind != "patient"}
        played = replay_calls(arrivals, lengths, servers, step=step, classes=classes, **options)
        wait, lost = tick_by_tick(arrivals, lengths, servers, step, classes, patience)
        assert (played.wait.tolist(), played.lost.tolist()) == (wait.tolist(), lost.tolist()), seed


def test_a_poisson_stream_waits_as_erlang_c_says():
    rng = np.random.default_rng(0)
    arrivals, lengths = rng.exponential(0.1, 400_000).cumsum(), rng.exponential(1, 400_000)
    shares = (replay_calls(arrivals, lengths, 14).wait > 0).reshape(40, -1).mean(axis=1)
    assert abs(shares.mean() - erlang_c(14, 10)) < 4 * shares.std(ddof=1) / np.sqrt(40)


def test_a_call_in_hand_is_finished_when_staff_fall():
    played = replay_calls([0, 0, 11], [30, 20, 1], [2, 1, 1, 1], step=10)
    assert played.wait.tolist() == [0, 0, 19]


def test_nobody_on_duty_and_nobody_calling():
    assert replay_calls([1], [1], [0]).wait.tolist() == [np.inf]
    gave_up = replay_calls([1], [1], [0], patience=[4])
    assert (gave_up.wait.tolist(), gave_up.lost.tolist()) == ([4], [True])
    assert replay_calls([], [], [1]).wait.size == 0


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"arrivals": [0, np.nan]}, "arrivals"),
        ({"arrivals": 0}, "arrivals"),
        ({"service_times": [1]}, "service_times"),
        ({"service_times": [1, -1]}, "service_times"),
        ({"servers": [1.5]}, "servers"),
        ({"servers": []}, "servers"),
        ({"servers": [[1, 2]]}, "servers"),
        ({"classes": [0, -1]}, "classes"),
        ({"patience": [1, np.nan]}, "patience"),
        ({"step": 0}, "step"),
    ],
)
def test_nonsense_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        replay_calls(**{"arrivals": [0, 1], "service_times": [1, 1], "servers": [1]} | changes)
