"""What a player's movements press, with the real recogniser and no network."""

import math
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest

from sentient.bridges.game.controller import TAP_S, Controller
from sentient.bridges.game.profile import Profile, load_profile
from sentient.floor.blocks import Forces
from sentient.floor.controls import Controls, Players
from sentient.floor.controls.crouch import CONFIRM_TIMEOUT_S
from sentient.floor.controls.players import FORCES_TIMEOUT_S, STEPPED_OFF_S
from sentient.floor.pipeline import extract, recognise
from sentient.floor.recognition.model import Model
from sentient.generated import Event, Movement
from sentient.recordings import open_recording
from sentient.sources.grid import grid
from sentient.sources.simulator import Crouch, Hops, Jump, Lean, March, Rise, Stand, StepOff, StepOn, Wait, simulate

ARRIVAL = Wait(0.5), StepOn(), Stand(3)
ARRIVED_S = 5
BLOCK = 40
IDS = count()


class Player:
    """Drives a controller, and logs each change of a control with its time."""

    def __init__(self, profile="first-person", device="key", **options):
        self.log, self.now = [], 0.0
        profile = load_profile(profile, device) if isinstance(profile, str) else Profile(version=1, **profile)
        self.controller = Controller(profile, device, lambda *change: self.log.append((self.now, *change)), **options)

    def does(self, *script, change=lambda forces: forces):
        self.truth, blocks, events = recognised(script)
        return self.plays(blocks, events, change, ARRIVED_S)

    def plays(self, blocks, events, change=lambda forces: forces, from_s=0):
        events = list(events)
        for forces in blocks:
            self.now = forces.stop / 1000
            self.controller.on_forces(change(forces), self.now)
            while events and events[0][0] <= self.now:
                self.controller.on_movement(events.pop(0)[1], self.now)
        self.log = [change for change in self.log if change[0] > from_s]
        return self

    def stands(self, seconds, track="one", **changes):
        for _ in range(round(seconds * 10)):
            first, self.now = round(self.now * 1000), self.now + 0.1
            zeros = np.zeros((100, 1))
            forces = Forces(0.0, first, zeros[:, 0], zeros[:, 0].astype("u1"), track, zeros + 700, zeros, zeros, zeros)
            self.controller.on_forces(replace(forces, **changes), self.now)
        return self

    def receives(self, kind, type, ago_s=0.2, track="one", **more):
        times = {"start_s": self.now - ago_s, "end_s": self.now, "announced_s": self.now}
        movement = Movement(id=f"{next(IDS)}", type=type, source="hall", track=track, confidence=1, flags=(), **times)
        self.controller.on_movement(Event(kind=kind, movement=replace(movement, **more)), self.now)
        return self

    @property
    def sequence(self):
        return " ".join(f"{'+' if level else '-'}{name}" for _, name, level in self.log)

    def times(self, key):
        return [time_s for time_s, name, _ in self.log if name == key]

    def true_movements(self, type):
        return [truth for truth in self.truth if truth.type == type]


@cache
def recognised(script):
    """The truth, the forces in short blocks, and the events with the times at which they come."""
    result = simulate([*ARRIVAL, *script], grid(2, 2, (0.5, 0.5)), seed=1)
    return result.truth, *streamed(result.layout, [result.readings])


def streamed(layout, readings):
    tracks = list(extract(layout, readings))
    blocks = [track.cut(at, at + BLOCK) for track in tracks for at in range(track.first, track.stop, BLOCK)]
    fed = []
    events = recognise((fed.append(block) or block for block in blocks), "hall", Model.load())
    return blocks, [(fed[-1].stop / 1000, event) for event in events]


def test_a_jump_taps_once_by_take_off_and_its_dip_presses_nothing():
    player = Player().does(Jump(), Stand(2))
    assert player.sequence == "+space -space"
    down, up = player.times("space")
    assert player.true_movements("jump")[0].start_s < down < player.true_movements("jump")[0].end_s + 0.05
    assert up - down == pytest.approx(TAP_S, abs=0.05)


def test_a_profile_that_does_not_wait_presses_crouch_in_the_dip_and_releases_it_first():
    movements = {"jump": {"key": "space"}, "crouch": {"key": "c", "until": "rise", "wait_s": 0}}
    assert Player({"movements": movements}).does(Jump(), Stand(2)).sequence == "+c -c +space -space"


@pytest.mark.parametrize("behind_s", [-3, 3])
def test_the_state_shows_a_jump_and_no_dip_however_far_the_events_are_from_the_forces(behind_s):
    _, blocks, events = recognised((Jump(), Stand(2)))
    players, states = Players("hall"), []
    timeline = [(forces.stop / 1000, forces) for forces in blocks]
    jumping = [(time_s, event) for time_s, event in events if event.movement.type in ("crouch", "jump")]
    timeline += [(min(time_s + behind_s, timeline[-2][0]), event) for time_s, event in jumping]
    for _, item in sorted(timeline, key=lambda pair: pair[0]):
        states += players.on_event(item) if isinstance(item, Event) else players.on_forces(item, 0)
    assert [(state.jump, state.crouch) for state in states] == [(False, False), (True, False), (False, False)]


def test_the_state_gives_the_pace_from_blocks_of_any_size_and_ends_with_nothing_pressed():
    truth, blocks, events = recognised((March(8), Stand(3)))

    players, found, due = Players("hall"), [], list(events)
    for forces in blocks:
        for part in forces.cut(forces.first, forces.first + 7), forces.cut(forces.first + 7, forces.stop):
            found += players.on_forces(part, 0)
        while due and due[0][0] <= forces.stop / 1000:
            found += players.on_event(due.pop(0)[1])
    found += players.release()
    starts_s = [step.start_s for step in truth if step.type == "step" and step.start_s > ARRIVED_S]
    paces_hz = [state.pace_hz for state in found if state.pace_hz and state.time_s > starts_s[3]]
    assert paces_hz == pytest.approx([1 / np.diff(starts_s).mean()] * len(paces_hz), rel=0.15) and paces_hz
    assert found[-1] == Controls("hall", blocks[0].track, found[-1].time_s)


@pytest.mark.parametrize("name", ["s02_squat_01", "s02_squat_asym_01"])
def test_real_squats_press_only_crouch(corpus, name):
    recording = open_recording(corpus / "floor" / "nimble_opencap" / f"{name}.csv")
    assert Player().plays(*streamed(recording.layout, recording.blocks())).sequence == " ".join(["+c -c"] * 5)


def test_real_marching_on_one_board_holds_the_walk_key_throughout(corpus):
    recording = open_recording(corpus / "everyday" / "marching" / "s01_one_board.csv")
    player = Player().plays(*streamed(recording.layout, recording.blocks()))
    (pressed_s,) = player.times("w")
    assert pressed_s < 1.5


def test_each_hop_taps():
    assert Player().does(Hops(3), Stand(1)).sequence.count("+space") == 3


def test_a_crouch_holds_until_the_rise():
    player = Player().does(Crouch(), Stand(CONFIRM_TIMEOUT_S + 2), Rise(), Stand(1))
    assert player.sequence == "+c -c"
    assert player.true_movements("rise")[0].start_s < player.times("c")[1] < player.true_movements("rise")[0].end_s


@pytest.mark.parametrize(
    "script",
    [
        pytest.param((Crouch(0.1, 2), Stand(5), Rise(2)), id="slow and shallow"),
        pytest.param((Crouch(0.12, 2), Stand(0.3), Rise(2)), id="slow, with hardly a rest"),
        pytest.param((Crouch(0.3, 0.6), Rise(0.6)), id="as brisk as a dip"),
    ],
)
def test_any_crouch_presses_once_and_is_released(script):
    player = Player().does(*script, Stand(4))
    assert player.sequence == "+c -c"
    assert player.times("c")[1] > player.true_movements("rise")[0].start_s


def test_coming_down_from_tiptoe_is_no_crouch():
    def on_tiptoe(forces):
        up, down = (np.clip((forces.time_s - start_s) / 1.5, 0, 1) for start_s in (6, 10))
        acceleration = 0.08 * math.tau / 1.5**2 * (np.sin(math.tau * up) - np.sin(math.tau * down))
        return replace(forces, force_n=forces.force_n * (1 + acceleration / 9.81)[:, None])

    assert Player().does(Stand(9), change=on_tiptoe).sequence == ""


def test_landing_elsewhere_is_no_lean_and_a_lean_may_follow_any_landing():
    script = Jump(), Lean(left_m=0.08), Stand(1), Jump(distance_m=0.15, direction_rad=0), Stand(2), Lean(left_m=-0.08)
    assert Player().does(*script, Stand(1)).sequence == "+space -space +a -a +space -space +d -d"


def test_starting_to_march_on_one_board_presses_no_lean_key():
    result = simulate([*ARRIVAL, March(4), Stand(3)], grid(1, 1, (1.0, 1.0)), seed=1)
    assert Player().plays(*streamed(result.layout, [result.readings]), from_s=ARRIVED_S).sequence == "+w -w"


def test_walking_on_the_spot_holds_forward_without_releasing_or_steering():
    player = Player().does(March(8), Stand(3))
    assert player.sequence == "+w -w"
    down, up = player.times("w")
    assert down < player.true_movements("step")[0].end_s and player.true_movements("step")[-1].end_s < up


def test_a_walker_steers_by_treading_to_one_side():
    def moved(forces):
        return replace(forces, x_m=forces.x_m + 0.1 * (forces.first > 7000))

    assert Player().does(March(8), Stand(3), change=moved).sequence in ("+w +d -w -d", "+w +d -d -w")


@pytest.mark.parametrize(
    ("facing_rad", "sequence"), [(math.pi / 2, "+a -a +d -d +s -s"), (-math.pi / 2, "+d -d +a -a")]
)
def test_leaning_steers_beyond_a_dead_zone(facing_rad, sequence):
    script = Lean(left_m=0.02), Lean(left_m=0.08), Lean(left_m=-0.08), Lean(forward_m=-0.07), Stand(1)
    assert Player(facing_rad=facing_rad).does(*script).sequence == sequence


def test_a_stick_follows_the_size_of_a_lean():
    player = Player("platform", "pad").stands(1).stands(1, x_m=np.full((100, 1), 0.064))
    player.stands(1, x_m=np.full((100, 1), 0.1)).stands(1)
    assert [change[1:] for change in player.log] == [("left_stick_right", level) for level in (0.5, 1, 0)]


def test_sway_at_the_edge_of_the_dead_zone_does_not_toggle_the_key_and_a_lean_lasts_through_a_flight():
    player = Player("platform").stands(1)
    for x_m in (0.043, 0.037, 0.043, 0.037):
        player.stands(0.5, x_m=np.full((100, 1), x_m))
    assert player.stands(0.5, force_n=np.zeros((100, 1))).sequence == "+right"


def test_stepping_off_releases_every_key():
    player = Player({"movements": {"jump": {"key": "x", "hold_s": 60}}}).does(Jump(), Stand(1), StepOff(), Wait(1.5))
    assert player.sequence == "+x -x"


def test_keys_are_released_once_the_floor_is_empty_for_longer_than_a_flight():
    player = Player().stands(1).receives("early", "crouch", 0.5)
    assert player.stands(STEPPED_OFF_S - 0.2, force_n=np.zeros((100, 1))).sequence == "+c"
    assert player.stands(0.4, force_n=np.zeros((100, 1))).sequence == "+c -c"


def test_keys_are_released_when_the_forces_stop_coming():
    player = Player().stands(1).receives("early", "step")
    player.controller.tick(player.now + FORCES_TIMEOUT_S + 0.1)
    assert player.sequence == "+w -w"


def test_a_false_early_crouch_is_released_by_itself():
    player = Player().stands(1).receives("early", "crouch")
    assert player.stands(CONFIRM_TIMEOUT_S - 0.2).sequence == "+c"
    assert player.stands(0.4).sequence == "+c -c"


def test_a_late_event_neither_ends_a_newer_hold_nor_begins_one_that_is_over():
    player = Player().stands(3).receives("early", "crouch", 0.5).receives("created", "rise", ago_s=2)
    assert player.sequence == "+c"
    assert player.stands(0.5).receives("early", "rise").receives("created", "crouch", ago_s=0.7).sequence == "+c -c"


def test_a_jump_that_is_announced_again_taps_once_and_two_that_come_together_tap_twice():
    player = Player().stands(1).receives("early", "jump").stands(0.2).receives("early", "jump", ago_s=0.3)
    assert player.receives("created", "jump", ago_s=0.3).sequence == "+space -space"
    assert (
        player.receives("early", "jump", 0).receives("early", "jump", 0).sequence
        == "+space -space +space -space +space"
    )


def test_any_type_can_be_bound_early_or_when_created():
    player = Player({"movements": {"deep_bow": {"key": "b"}, "static": {"key": 1, "when": "created"}}}).stands(1)
    assert player.receives("early", "deep_bow").stands(0.5).receives("created", "static").sequence == "+b -b +1"


def test_a_refined_movement_presses_its_own_key_and_that_of_its_base_type():
    player = Player({"movements": {"jump": {"key": "j"}, "depth_jump": {"key": "d"}}}).stands(1)
    assert player.receives("early", "depth_jump", base_type="jump").sequence == "+j +d"


def test_a_key_that_two_things_hold_stays_down_until_both_end():
    player = Player({"movements": {"step": {"key": "w", "hold_s": 1}}, "lean": {"forward": {"key": "w"}}}).stands(1)
    player.stands(1, y_m=np.full((100, 1), 0.06)).receives("early", "step")
    assert player.stands(0.8).sequence == "+w"
    assert player.stands(0.4).sequence == "+w -w"


def test_neither_a_box_nor_a_second_person_plays():
    player = (
        Player().stands(1, "box", is_object=True).stands(1).stands(0.1, "two").receives("early", "jump", track="two")
    )
    assert player.stands(0.1).receives("early", "crouch", 0.5).sequence == "+c"
