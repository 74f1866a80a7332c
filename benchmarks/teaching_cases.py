"""The movements that benchmarks/teaching.py teaches, and the recordings from which it teaches each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatch

from sentient.floor.movements.common.labels import UNLABELLED, Label
from sentient.training.floor.changes import cropped
from sentient.training.floor.takes import Take

_SAME_PERSON = {"opencap_sts/s01": "nimble_opencap/s02"}
_JOINED_S = 0.6  # Two labels belong to one movement if the second starts within this time of the end of the first.


@dataclass(frozen=True)
class Case:
    """A movement, as a run of the corpus's labels in some of its recordings, and five examples of it."""

    name: str
    parts: tuple[str, ...]
    """The types of the successive labels that make one such movement. It may refine the last."""
    holders: tuple[str, ...]
    """Patterns for the recordings in which such a run is this movement."""
    lessons: dict[str, int]
    """The recordings to teach from, and how many examples each gives."""
    tuned_on: bool
    unscored: tuple[str, ...] = ()
    """Patterns for the recordings whose labels do not say whether they hold this movement."""

    def labels(self, take: Take) -> list[Label]:
        """Return where the movement occurs in a take."""
        if not any(fnmatch(take.name, pattern) for pattern in self.holders):
            return []
        runs = zip(*(take.movements[index:] for index in range(len(self.parts))), strict=False)
        return [
            Label(self.name, run[0].start_s, run[-1].end_s)
            for run in runs
            if tuple(label.type for label in run) == self.parts and run[-1].start_s - run[0].end_s < _JOINED_S
        ]

    def lesson_takes(self, takes: Sequence[Take]) -> list[Take]:
        """Return the lessons. Each is cut off before its first further example, and has no other labels."""
        lessons = []
        for take in takes:
            if count := self.lessons.get(take.name):
                labels = self.labels(take)
                end_s = labels[count].start_s if len(labels) > count else take.readings.time_s[-1]
                lessons.append(
                    replace(
                        cropped(take, take.readings.time_s[0], end_s), labels=(*labels[:count], *self._unlabelled(take))
                    )
                )
        return lessons

    def test_takes(self, takes: Sequence[Take]) -> list[Take]:
        """Return the recordings of everyone who is not in the lessons, labelled with this movement alone."""
        teachers = {_person(take) for take in takes if take.name in self.lessons}
        tests = []
        for take in takes:
            if _person(take) not in teachers and not any(fnmatch(take.name, pattern) for pattern in self.unscored):
                tests.append(replace(take, labels=(*self.labels(take), *self._unlabelled(take))))
        return tests

    def _unlabelled(self, take: Take) -> list[Label]:
        """The unlabelled spans in which all the parts of this movement may occur."""
        spans = (label for label in take.labels if label.type == UNLABELLED and set(self.parts) <= set(label.allows))
        return [replace(label, allows=(self.name,)) for label in spans]


def _person(take: Take) -> str:
    return _SAME_PERSON.get(take.person, take.person)


def _each(lab: str, *files: str, count: int = 1) -> dict[str, int]:
    return {f"{lab}/{file}.csv": count for file in files}


_DROP_JUMPS = ("*drop_jump*",)
_SEAT_BESIDE, _SEAT_ON = ("bench_sts/*_feet.csv", "opencap_sts/*", "chair_beside/*"), ("bench_sts/*_total.csv",)

CASES = (
    Case(
        "drop_jump",
        ("drop_land", "jump"),
        _DROP_JUMPS,
        _each("nimble_opencap", *(f"s0{n // 3 + 1}_drop_jump_0{n % 3 + 1}" for n in range(5))),
        tuned_on=True,
    ),
    Case(
        "depth_jump",
        ("jump",),
        _DROP_JUMPS,
        _each("nimble_opencap", "s03_drop_jump_01", "s03_drop_jump_02")
        | _each("biomdp", "s02_drop_jump_01")
        | _each("ufsm_gidiel", "s01_drop_jump_01")
        | _each("geiger_vicon", "s01_drop_jump_01"),
        tuned_on=True,
    ),
    Case(
        "countermovement_jump",
        ("crouch", "jump"),
        ("*",),
        _each("becanovic_amti", *(f"s0{n}_cmj_cond1_01" for n in range(1, 6))),
        tuned_on=True,
        unscored=("zeroed_under_load/*", "acl_bfr/*"),
    ),
    Case(
        "running_step",
        ("step",),
        ("*run*",),
        _each("hamner_run_per_foot", "s01_02_run_3mps", count=3)
        | _each("hamner_run_per_foot", "s02_03_run_4mps", count=2),
        tuned_on=True,
    ),
    Case("sit_down", ("sit",), _SEAT_BESIDE, _each("bench_sts", "s01_5sts_feet", count=5), True, _SEAT_ON),
    Case(
        "vault_landing",
        ("drop_land",),
        ("parkour_landings/*",),
        _each("parkour_landings", "s01_drop_land_box_01", "s01_drop_land_dashvault_01", "s01_drop_land_kongvault_01")
        | _each("parkour_landings", "s02_drop_land_box_01", "s02_drop_land_stepvault_01"),
        tuned_on=False,
    ),
    Case("stand_up", ("rise",), _SEAT_BESIDE, _each("opencap_sts", "s01_sts", count=5), True, _SEAT_ON),
    Case("squat", ("crouch", "rise"), ("*_squat_0*",), _each("nimble_opencap", "s02_squat_01", count=5), False),
    Case("box_lift", ("lift",), ("*",), _each("box_lifting", "s04_squatlifting", count=5), tuned_on=False),
)
