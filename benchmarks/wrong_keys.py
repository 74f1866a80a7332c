"""Play real recordings through the game controller, and compare the keys with what the labels say was intended.

    python benchmarks/wrong_keys.py FOLDER… [--cache FOLDER] [--facing DEGREES] [--list] [--profile NAME]…

docs/guides/games.md gives the rules. `--cache` keeps each recording's forces and events, which saves most of the time
of a second run. Empty it when recognition changes. `--list` prints every missed and every unintended press.
"""

import argparse
import math
import pickle
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sentient.bridges.game.controller import Controller
from sentient.bridges.game.profile import BUILT_IN_PROFILES, load_profile
from sentient.floor.blocks import FRAME, Forces
from sentient.floor.movements.common.labels import UNLABELLED
from sentient.floor.pipeline import extract, recognise
from sentient.floor.recognition.model import Model
from sentient.training.floor.folders import read_takes

LEFT_OUT = {
    *("bench_sts", "bmclab", "board_on_off", "board_taps", "bosch_hawkin", "btk_samples", "chair_beside"),
    *("gaitalytics", "geiger_vicon", "hamner_run_per_foot", "hmc_treadmill", "parkour_landings"),
    *("plateforce_fixture", "sams_examples", "side_hops", "ufsm_gidiel", "vald_forcedecks", "vanderzee_treadmill"),
}
"""The sources on which no constant of the controls was tuned."""
LEANING = "weight_shifts"
"""The one source in which people mean to lean. They do so along the x axis, after a span labelled `static`."""

BLOCK_TICKS = 5 * FRAME  # The controller is given this much force at a time, which may delay a crouch or a lean.
RECOGNISED_TICKS = 10 * FRAME  # A `created` event that follows an `early` one may be given this much too late.
LATE_S = 0.25  # A press that comes later than this after the end of its movement is unintended.
LEAN_M, UPRIGHT_M = 0.05, 0.02  # A shift of weight is meant as a lean if it passes the first. It ends at the second.
ACTIONS = ("jump", "crouch", "walk", "lean")


class Span(NamedTuple):
    """A time for which a control was pressed, or was meant to be. A lean's `control` is its direction."""

    control: str
    start_s: float
    end_s: float

    @property
    def action(self):
        return self.control if self.control in ACTIONS else "lean"


@dataclass
class Score:
    movements: int = 0
    intended: Counter = field(default_factory=Counter)
    unintended: Counter = field(default_factory=Counter)
    pressed: Counter = field(default_factory=Counter)
    delays_s: defaultdict = field(default_factory=lambda: defaultdict(list))


def known_at_s(forces):
    return forces.origin_s + float(forces.seen_s[-1]) if len(forces) else forces.span_s[1]


def in_blocks(tracks, ticks):
    """Yield the forces in blocks of at most so many ticks."""
    for forces in tracks:
        for first in range(forces.first, forces.stop, ticks):
            yield Forces(**vars(forces.cut(first, first + ticks)) | {"last": False})
        if forces.last:
            yield forces.ending()


def pipeline_output(take, model, cache):
    """Return a take's forces, and its events with the times at which a site would send them."""
    file = cache and cache / f"{take.lab}-{take.file}.pickle"
    if file and file.is_file():
        return pickle.loads(file.read_bytes())
    tracks, fed, events, announced = list(extract(take.layout, [take.readings])), [], [], set()
    for event in recognise(
        (fed.append(block) or block for block in in_blocks(tracks, RECOGNISED_TICKS)), "hall", model
    ):
        if event.kind != "updated":
            movement = event.movement
            events.append((known_at_s(fed[-1]) if movement.id in announced else movement.announced_s, event))
            announced.add(movement.id)
    if file:
        file.write_bytes(pickle.dumps((tracks, events)))
    return tracks, events


def play(tracks, events, profile, facing_rad):
    """Return the presses that the controller makes."""
    controls = {"jump": "jump", "crouch": "crouch", "step": "walk"}
    names = {binding.key: controls[type] for type, binding in profile.movements.items()}
    names |= {control.key: direction for direction, control in profile.lean.controls_by_direction().items()}
    presses, down_s, now = [], {}, 0.0

    def output(key, level):
        if level:
            down_s[key] = now
        else:
            presses.append(Span(names[key], down_s.pop(key), now))

    controller = Controller(profile, "key", output, facing_rad)
    # Forces come before the events that they decide, and the end of a track after them.
    inputs = [(known_at_s(block), 2 * block.last, block) for block in in_blocks(tracks, BLOCK_TICKS)]
    inputs += [(time_s, 1, event) for time_s, event in events]
    for now, _, item in sorted(inputs, key=lambda entry: (round(entry[0], 5), entry[1])):
        (controller.on_forces if isinstance(item, Forces) else controller.on_movement)(item, now)
    controller.release()
    return sorted(presses, key=lambda press: press.start_s)


def intentions(take, tracks, facing_rad):
    """Return what the person meant to press. A crouch that leads straight into a jump means nothing by itself."""
    labels, meant = take.movements, []
    for label, after in zip(labels, [*labels[1:], None], strict=False):
        if label.type in ("jump", "step"):
            meant.append(Span("jump" if label.type == "jump" else "walk", label.start_s, label.end_s))
        elif label.type == "crouch" and not (after and after.type == "jump"):
            meant.append(Span("crouch", label.start_s, (after if after and after.type == "rise" else label).end_s))
    return meant + shifts_of_weight(take, tracks, facing_rad, LEAN_M)


def shifts_of_weight(take, tracks, facing_rad, least_m):
    """Return the leans of a take that reach so far, each from when the weight has left the middle until it is back."""
    if take.lab != LEANING:
        return []
    forces = Forces.join(tracks)
    time_s, (x_m, _) = forces.time_s, forces.centre()
    x_m = x_m - np.nanmean(x_m[time_s < take.labels[0].end_s])
    directions, leans = ("forward", "right", "back", "left"), []
    for sign in (1, -1):
        edges = np.flatnonzero(np.diff(sign * x_m > UPRIGHT_M, prepend=False, append=False))
        direction = directions[(round(facing_rad / (math.pi / 2)) + 1 - sign) % 4]
        for first, stop in edges.reshape(-1, 2):
            if (sign * x_m[first:stop]).max() > least_m:
                leans.append(Span(direction, time_s[first], time_s[stop - 1]))
    return leans


def allowances(take, tracks, facing_rad):
    """Return where a press is neither right nor wrong: where a label allows its movement, and in a small lean."""
    spans = [Span(type, label.start_s, label.end_s) for label in take.labels for type in label.allows]
    allowed = [span._replace(control="walk") if span.control == "step" else span for span in spans]
    return allowed + shifts_of_weight(take, tracks, facing_rad, UPRIGHT_M)


def compare(take, meant, allowed, presses, score):
    """Add a take to a score, and return its mistakes."""
    mistakes, explained = [], set()
    score.movements += len(take.movements) + sum(one.action == "lean" for one in meant)
    for one in meant:
        own = [press for press in presses if press.control == one.control and press.start_s <= one.end_s + LATE_S]
        # One long press serves a whole walk. Any other movement needs a press of its own.
        if one.control == "walk":
            own = [press for press in own if press.end_s > one.start_s]
        else:
            own = [press for press in own if press.start_s >= one.start_s and press not in explained][:1]
        score.intended[one.action] += 1
        score.pressed[one.action] += bool(own)
        if not own:
            mistakes.append(("missed", one))
        elif own[0] not in explained and own[0].start_s >= one.start_s:
            score.delays_s[one.action].append(own[0].start_s - (one.end_s if one.control == "jump" else one.start_s))
        explained.update(own)
    for press in presses:
        is_allowed = any(one.control == press.control and one.start_s <= press.start_s <= one.end_s for one in allowed)
        if press not in explained and not is_allowed:
            score.unintended[press.action] += 1
            mistakes.append(("unintended", press))
    return mistakes


def group_of(take):
    """Return the rows of the report that a take counts in. Without any label, nothing says what was intended."""
    if all(label.type == UNLABELLED for label in take.labels):
        return "no labels"
    return "left out" if take.lab in LEFT_OUT else "tuning"


def report(scores):
    print("| profile | sources | control | intended presses made | unintended | median delay s | 95th percentile s |")
    print("|---|---|---|---|---|---|---|")
    for (profile, group), score in sorted(scores.items()):
        for action in ACTIONS:
            delays = score.delays_s[action]
            delay = " | ".join(f"{value:.2f}" for value in np.percentile(delays, [50, 95])) if delays else " | "
            counts = f"{score.pressed[action]} of {score.intended[action]} | {score.unintended[action]}"
            print(f"| {profile} | {group} | {action} | {counts} | {delay} |")
        made, wrong = f"{score.pressed.total()} of {score.intended.total()}", score.unintended.total()
        print(f"| {profile} | {group} | all | {made} | {wrong} in {score.movements} movements | | |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--facing", type=int, default=90, choices=(0, 90, 180, 270))
    parser.add_argument("--profile", action="append")
    parser.add_argument("--list", action="store_true")
    options = parser.parse_args()
    if options.cache:
        options.cache.mkdir(parents=True, exist_ok=True)
    profiles = {name: load_profile(name, "key") for name in options.profile or BUILT_IN_PROFILES}
    model, scores, facing_rad = Model.load(), defaultdict(Score), math.radians(options.facing)
    for take in (take for folder in options.folders for take in read_takes(folder)):
        tracks, events = pipeline_output(take, model, options.cache)
        group, allowed = group_of(take), allowances(take, tracks, facing_rad)
        for name, profile in profiles.items():
            bound = (*ACTIONS, *profile.lean.controls_by_direction())
            meant = [one for one in intentions(take, tracks, facing_rad) if one.control in bound]
            presses = play(tracks, events, profile, facing_rad)
            for mistake, span in compare(take, meant, allowed, presses, scores[name, group]):
                if options.list:
                    print(f"{name}: {take.name}: {mistake} {span.control}, {span.start_s:.2f} to {span.end_s:.2f} s")
    report(scores)


if __name__ == "__main__":
    main()
