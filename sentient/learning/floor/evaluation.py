"""Scores the recogniser on labs that it was neither trained nor tuned on."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from sentient.floor.blocks import Forces
from sentient.floor.recognition.model import Model, Settings
from sentient.generated import Event
from sentient.learning.floor.fitting import Trainer
from sentient.learning.floor.folds import Fold, make_folds
from sentient.learning.floor.scoring import Tally
from sentient.learning.floor.takes import Take
from sentient.parallel import in_parallel
from sentient.pipeline import extract, recognise

FOLDS = 5
WINDOWS_MS = (20, 10, 30)
STATE_SCALES = (1.0, 0.75, 1.25)
THRESHOLDS: tuple[dict[str, float], ...] = (
    {"evidence": 0.06},
    {"evidence": 0.24},
    {"judgement": 0.25},
    {"judgement": 0.6},
    {"early_margin": 3.0},
    {"early_margin": 12.0},
)
"""The search changes one setting at a time from the default, which comes first."""

_BETTER = 0.8  # Another setting is chosen if it leaves no more than this share of the default's mistakes.


@dataclass(frozen=True)
class Evaluation:
    tally: Tally
    folds: list[Fold]
    models: list[Model]
    events: dict[Take, list[Event]]


def evaluate(
    takes: Sequence[Take], same: Sequence[Sequence[str]], plain: bool, search: bool, tell: Callable[[str], object]
) -> Evaluation:
    """Train a model for each fold and recognise the takes that it left out. `tell` hears of the progress."""
    folds = make_folds(takes, FOLDS, same)
    default = Settings(plain=plain, evidence=1.0) if plain else Settings()
    chosen = _search(takes, folds, same, default, tell) if search else [default] * len(folds)
    tell(f"Training and scoring {len(folds)} folds")
    done: dict[int, tuple[Model, list[list[Event]]]] = {}
    for window_ms in {settings.window_ms for settings in chosen}:
        trainer = Trainer(takes, replace(default, window_ms=window_ms))

        def score(index: int, trainer: Trainer = trainer) -> tuple[Model, list[list[Event]]]:
            model = replace(trainer.fit(folds[index].train, chosen[index].state_scale), settings=chosen[index])
            return model, [events_of(take, model) for take in folds[index].test]

        indices = [index for index, settings in enumerate(chosen) if settings.window_ms == window_ms]
        done |= zip(indices, in_parallel(score, indices), strict=True)
    events = {take: found for i, fold in enumerate(folds) for take, found in zip(fold.test, done[i][1], strict=True)}
    return Evaluation(
        tally_of((take, events[take]) for take in takes), folds, [done[i][0] for i in sorted(done)], events
    )


def events_of(take: Take, model: Model, forces: list[Forces] | None = None) -> list[Event]:
    """A take's events, without the traces. The recogniser is given the readings and nothing else."""
    events = recognise(forces or extract(take.layout, [take.readings]), take.lab, model)
    return [replace(e, movement=e.movement and replace(e.movement, force_trace=None, stabilogram=None)) for e in events]


def tally_of(results: Iterable[tuple[Take, Sequence[Event]]]) -> Tally:
    tally = Tally()
    for take, events in results:
        tally.add(take, events)
    return tally


def _search(
    takes: Sequence[Take],
    folds: list[Fold],
    same: Sequence[Sequence[str]],
    default: Settings,
    tell: Callable[[str], object],
) -> list[Settings]:
    """For each fold, the settings that do best between two halves of its own training labs."""
    halves = [(index, half) for index, fold in enumerate(folds) for half in make_folds(fold.train, 2, same)]
    mistakes: list[dict[Settings, int]] = [{} for _ in folds]
    forces = {take: list(extract(take.layout, [take.readings])) for take in takes}
    for window_ms in WINDOWS_MS:
        tell(f"Searching inside the folds, with windows of {window_ms} ms")
        trainer = Trainer(takes, replace(default, window_ms=window_ms))
        usual = window_ms == default.window_ms

        def attempt(job: tuple[int, Fold, float], trainer: Trainer = trainer) -> dict[Settings, int]:
            model = trainer.fit(job[1].train, job[2])
            changes = THRESHOLDS if model.settings == default and not default.plain else ()
            models = [model, *(replace(model, settings=replace(default, **change)) for change in changes)]  # type: ignore[arg-type]
            return {m.settings: tally_of((t, events_of(t, m, forces[t])) for t in job[1].test).faults for m in models}

        jobs = [(index, half, scale) for index, half in halves for scale in (STATE_SCALES if usual else (1.0,))]
        for (index, _, _), counts in zip(jobs, in_parallel(attempt, jobs), strict=True):
            for settings, count in counts.items():
                mistakes[index][settings] = mistakes[index].get(settings, 0) + count
    return [min(counts, key=lambda s, c=counts: c[s] * (_BETTER if s == default else 1)) for counts in mistakes]  # type: ignore[misc]
