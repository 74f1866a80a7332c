"""Makes more examples of real recordings: slower, faster, gentler, begun later, or seen by a poorer floor."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sentient.learning.floor.changes import (
    as_plates,
    cropped,
    hopping,
    merged,
    offset,
    placeless,
    scaled,
    softened,
    squatting,
    stretched,
    swaying,
    total_n,
    trembling,
    weakened,
)
from sentient.learning.floor.takes import Label, Take

_LEAD_S = 1.5  # Kept of the wait before the first movement and after the last.


def variants_of(take: Take) -> Iterator[Take]:
    """The same variants for the same recording, whatever it is called."""
    take = as_plates(take)
    random = np.random.default_rng(zlib.crc32(take.readings.time_s.tobytes() + take.readings.values[:, 0].tobytes()))
    for variant in _reenacted(take, random):
        if random.random() < 0.5 and take.holds("static", "crouch", "step", "sit"):
            variant = trembling(variant, random)
        # Whether a floor gives places must say nothing of what happens on it.
        if np.isnan(variant.readings.values[:, 1]).all():
            yield swaying(variant, random) if random.random() < 0.6 and not take.holds("sit", "step") else variant
        else:
            yield placeless(variant) if random.random() < 0.35 else variant


def _reenacted(take: Take, random: np.random.Generator) -> Iterator[Take]:
    between = random.uniform
    moves = take.moves
    if not moves:
        yield stretched(take, between(1.0, 1.4))
        return
    first, last = min(label.start_s for label in moves), max(label.end_s for label in moves)
    take = cropped(take, first - _LEAD_S, last + _LEAD_S)
    if take.holds("sit", "rise"):
        yield from _chairs(take, moves, first, random)
        return
    yield stretched(offset(take, between(-40.0, 100.0)), between(0.8, 1.0))
    yield stretched(cropped(take, first - between(0.0, 0.5), np.inf), between(1.0, 1.3))
    if take.holds("step"):
        yield from _gaits(take, moves, random)
    for before, move, after in zip([None, *moves], moves, [*moves[1:], None], strict=False):
        if move.type == "jump":
            yield from _jumps(take, before, move, after, len(moves) < 5, random)


def _chairs(take: Take, moves: list[Label], first_s: float, random: np.random.Generator) -> Iterator[Take]:
    for pace in (0.7, 0.8, 0.9, 1.15, 1.3, 1.5, 1.8):
        # The same way in a longer time takes less acceleration.
        yield stretched(softened(take, min(pace ** -random.uniform(1.0, 2.0), 1.5)), pace)
    rises_s = [label.start_s for label in moves if label.type == "rise"]
    if rises_s and total_n(take).min() < 100:
        for newtons in (-150.0, -80.0, 80.0, 160.0):
            # Lighter or heavier feet, and a take that begins shortly before a rise.
            rise_s = random.choice(rises_s)
            start_s = rise_s - 0.3 if newtons < 0 else first_s - 1.0
            yield stretched(cropped(offset(take, newtons, 0.0), start_s, start_s + 8), random.uniform(0.8, 1.3))


def _gaits(take: Take, moves: list[Label], random: np.random.Generator) -> Iterator[Take]:
    between = random.uniform
    yield stretched(softened(take, between(1.0, 1.5)), between(0.75, 1.0))
    if all(label.end_s - label.start_s > 0.55 for label in moves):
        yield stretched(softened(take, between(0.1, 0.5)), between(1.5, 3.2))
    else:
        yield stretched(softened(take, between(0.6, 1.0)), between(1.1, 1.5))
    if take.layout.plates > 1:
        yield stretched(merged(take), between(0.9, 1.4))


def _jumps(
    take: Take, before: Label | None, jump: Label, after: Label | None, lone: bool, random: np.random.Generator
) -> Iterator[Take]:
    """Of one jump: a landing on an empty floor, a squat, a weak push, and rebounds."""
    between = random.uniform
    crouch = before if before and before.type == "crouch" else None
    if after and after.type == "drop_land":
        yield stretched(cropped(take, after.start_s - 0.1, after.end_s + 0.5), between(0.9, 1.3))
    if crouch and random.random() < 0.7:
        pace, squat = between(1.2, 2.6), squatting(take, crouch)
        yield stretched(scaled(squat, pace ** -between(1.8, 2.1), total_n(squat).mean()), pace)
    if before and before.type == "drop_land":
        for pace in (0.7, 1.0) if lone else (1.0,):
            yield stretched(hopping(take, before, jump, between(0.15, 0.5), 5), pace * between(0.85, 1.15))
        return
    pace, push = between(1.0, 2.0), cropped(take, (crouch or jump).start_s - _LEAD_S, jump.end_s + 0.15)
    yield stretched(weakened(push, between(0.45, 0.85) / pace), pace)
    if after and after.end_s - after.start_s > 0.4:
        brake = replace(after, end_s=after.start_s + between(0.08, 0.3))
        yield stretched(hopping(take, brake, jump, between(0.3, 0.5), random.choice([1, 3])), between(0.7, 1.2))
