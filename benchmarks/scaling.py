"""What ten times the environments or the steps cost, and whether steps slow down with time."""

from collections.abc import Callable, Iterator
from functools import partial

from benchmarks import long_runs
from benchmarks.measuring import (
    Bench,
    allocated_mb,
    interleaved,
    ratios,
    seconds_of,
)
from benchmarks.stepping import Player, single, vector
from benchmarks.table import ALLOWANCE, Row, figure, typical
from hubenv import Hub

YEAR, LATE_HOUR, WEEK = 8760, 8000, 168

Work = Callable[[], object]


def measure(bench: Bench) -> Iterator[Row]:
    """More environments and longer runs on each hub, longer campus episodes, and years on end."""
    yield from bench.without_campus("scaling")
    for name, hub in bench.hubs.items():
        envs = bench.envs // 4
        what = f"{10 * envs:,} environments against {envs:,}"
        few, many = _batch(hub, envs), _batch(hub, 10 * envs)
        yield from _tenfold(what, name, few, many, bench.repeats)
        what = f"a run of {10 * Player.block:,} steps against {Player.block:,}"
        short, long = (_run(hub, steps) for steps in (Player.block, 10 * Player.block))
        yield from _tenfold(what, name, short, long, bench.repeats)
    if "campus" in bench.hubs:
        tenth, year = (
            bench.hubs["campus"].variant(change={"episode_steps": steps})
            for steps in (YEAR // 10, YEAR)
        )
        what = f"making and playing an episode of {YEAR:,} steps against {YEAR // 10:,}"
        yield from _tenfold(what, "campus", _episode(tenth), _episode(year), bench.repeats)
        yield _late_steps(year, bench.repeats)
    yield from long_runs.measure(bench)


def _tenfold(
    what: str, hub: str, small: tuple[Work, Work], large: tuple[Work, Work], repeats: int
) -> Iterator[Row]:
    """Each size is a pair: the work to time, and the work whose memory counts."""
    timed = {"small": partial(seconds_of, small[0]), "large": partial(seconds_of, large[0])}
    interleaved(timed, 1)
    seconds = interleaved(timed, repeats)
    most = round(10 * ALLOWANCE, 6)
    note = f"{typical(seconds['large'])} s against {typical(seconds['small'])} s"
    slower = ratios(seconds["large"], seconds["small"])
    yield Row(f"{what}, time", hub, slower, target=("at most", most), note=note)
    less, more = allocated_mb(small[1]), allocated_mb(large[1])
    note = f"{figure(more)} MB allocated against {figure(less)} MB"
    yield Row(f"{what}, memory", hub, [more / less], target=("at most", most), note=note)


def _batch(hub: Hub, envs: int) -> tuple[Work, Work]:
    player = vector(hub, envs)
    actions = player.draw(player.block)
    return partial(player.play, actions), lambda: vector(hub, envs).play(actions)


def _run(hub: Hub, steps: int) -> tuple[Work, Work]:
    player = single(hub)
    play = partial(player.play, player.draw(steps))
    return play, play


def _first_test_episode(hub: Hub) -> Player:
    return single(hub, episodes=hub.episodes("test")[:1])


def _episode(hub: Hub) -> tuple[Work, Work]:
    actions = _first_test_episode(hub).draw(hub.episode_steps)

    def make_and_play() -> None:
        _first_test_episode(hub).play(actions)

    return make_and_play, make_and_play


def _late_steps(year: Hub, repeats: int) -> Row:
    """One step is too short to time and depends on its hour, so a week of them stands for it."""
    player = _first_test_episode(year).warmed()
    micros: dict[int, list[float]] = {1: [], LATE_HOUR: []}
    for _ in range(repeats):
        actions, done = player.draw(LATE_HOUR + WEEK), 0
        player.env.reset()
        for hour, samples in micros.items():
            player.play(actions[done : hour - 1])
            done = hour - 1 + WEEK
            samples.append(1e6 * seconds_of(partial(player.play, actions[hour - 1 : done])) / WEEK)
    late, early = micros[LATE_HOUR], micros[1]
    note = f"{typical(late)} microseconds against {typical(early)}, each the mean of {WEEK} steps"
    what = f"a step at hour {LATE_HOUR:,} against hour 1"
    return Row(what, "campus", ratios(late, early), target=("at most", ALLOWANCE), note=note)
