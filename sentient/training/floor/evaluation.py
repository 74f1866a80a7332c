"""Cross-validation: scores the recogniser on people that it was not trained on, and calibrates its confidence."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from sentient.errors import InputError
from sentient.floor.blocks import Forces
from sentient.floor.characterisation.characteriser import Characteriser
from sentient.floor.movements.common.result import RecognisedMovement
from sentient.floor.pipeline import extract, recognise
from sentient.floor.recognition.confidence import Calibration, Evidence
from sentient.floor.recognition.model import Model
from sentient.floor.recognition.settings import RecogniserSettings
from sentient.generated import Event, Movement
from sentient.training.floor.calibration import Outcome, fit_calibration
from sentient.training.floor.fitting import Trainer
from sentient.training.floor.folds import Fold, make_folds
from sentient.training.floor.matching import Matching
from sentient.training.floor.scoring import Tally
from sentient.training.floor.takes import Take
from sentient.util.parallel import parallel_map

FOLDS = 5
"""The number of folds of cross-validation."""


@dataclass(frozen=True)
class Evaluation:
    """A model for each fold, and what it reported for the takes that it left out."""

    folds: list[Fold]
    models: list[Model]
    events: dict[Take, list[Event]]
    """The events of each left-out take. Each fold's confidences are calibrated on the other folds."""
    calibration: Calibration
    """The calibration of confidence, fitted to all the folds."""


def cross_validate(trainer: Trainer, folds: list[Fold]) -> Evaluation:
    """Train a model for each fold, and recognise the takes that it left out."""
    return score_folds(folds, list(parallel_map(lambda fold: trainer.fit(fold.train), folds)))


def score_folds(folds: list[Fold], models: list[Model]) -> Evaluation:
    """Recognise each fold's test takes with that fold's model."""
    jobs = [(take, model) for fold, model in zip(folds, models, strict=True) for take in fold.test]
    results = dict(zip((take for take, _ in jobs), parallel_map(lambda job: _TakeResult.of(*job), jobs), strict=True))
    events: dict[Take, list[Event]] = {}
    for fold in folds:
        others = (outcome for take, result in results.items() if take not in fold.test for outcome in result.outcomes)
        calibration = fit_calibration(list(others))
        events |= {take: results[take].calibrated(calibration) for take in fold.test}
    return Evaluation(
        folds, models, events, fit_calibration([o for result in results.values() for o in result.outcomes])
    )


def train_from_scratch(takes: Sequence[Take], on_progress: Callable[[str], object]) -> Model:
    """Train a model of the built-in types, and calibrate it on left-out folds if there are any."""
    trainer = Trainer(takes, RecogniserSettings())
    try:
        folds = make_folds(takes, FOLDS)
    except InputError:
        on_progress("There is only one lab, so no fold can be left out and the confidence is not calibrated")
        return trainer.fit(takes)
    on_progress(f"Training the model, and one for each of {len(folds)} folds to calibrate its confidence")
    whole, *models = parallel_map(trainer.fit, [takes, *(fold.train for fold in folds)])
    return replace(whole, calibration=score_folds(folds, models).calibration)


def events_of(
    take: Take, model: Model, forces: list[Forces] | None = None, characteriser: Characteriser | None = None
) -> list[Event]:
    """Return a take's events, without the traces. The recogniser is given the readings and nothing else."""
    characteriser = characteriser or Characteriser(details=False)
    return list(recognise(forces or extract(take.layout, [take.readings]), take.lab, model, characteriser))


def tally_of(results: Iterable[tuple[Take, Sequence[Event]]]) -> Tally:
    """Return the counts and errors of some takes' events."""
    tally = Tally()
    for take, events in results:
        tally.add(take, events)
    return tally


class _EvidenceKeeper(Characteriser):
    """Keeps each result's evidence, which a movement does not carry."""

    def __init__(self) -> None:
        super().__init__(details=False)
        self.evidence: dict[tuple[str, bool], Evidence] = {}

    def characterise(self, result: RecognisedMovement) -> Movement:
        if result.evidence:
            self.evidence[result.id, result.early] = Evidence(*result.evidence)
        return super().characterise(result)


@dataclass(frozen=True)
class _TakeResult:
    """One take's events, and the evidence for each by its id and whether it is early."""

    events: list[Event]
    evidence: dict[tuple[str, bool], Evidence]
    outcomes: list[Outcome]

    @classmethod
    def of(cls, take: Take, model: Model) -> "_TakeResult":
        keeper = _EvidenceKeeper()
        events = events_of(take, model, characteriser=keeper)
        matching = Matching(take, events)
        right, reported = ({m.id for m in some} for some in (matching.pairs.values(), matching.reported))
        allowed = reported - right - {movement.id for movement in matching.inserted}
        outcomes = [Outcome(e, early, id in right) for (id, early), e in keeper.evidence.items() if id not in allowed]
        return cls(events, keeper.evidence, outcomes)

    def calibrated(self, calibration: Calibration) -> list[Event]:
        def with_confidence(event: Event) -> Event:
            movement, early = event.movement, event.kind == "early"
            if movement is None or (movement.id, early) not in self.evidence:
                return event
            confidence = calibration.confidence(self.evidence[movement.id, early], early)
            return replace(event, movement=replace(movement, confidence=round(confidence, 3)))

        return [with_confidence(event) for event in self.events]
