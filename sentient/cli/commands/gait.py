"""`sentient gait`: enrol people by their gait, identify them, and evaluate the methods."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sentient.cli.error_collector import ErrorCollector
from sentient.cli.options import JsonOption, PlotOption, RateOption
from sentient.cli.output import notice, print_json, print_lines
from sentient.cli.plots import check_picture_name
from sentient.errors import InputError
from sentient.util.files import lock_for_update
from sentient.util.text import one_line

if TYPE_CHECKING:
    from sentient.wearables.signal import Signal

command = typer.Typer(
    help="Identify a person by their gait, from a wearable. Not secure enough for access control.", no_args_is_help=True
)

_CLOSEST_SHOWN = 3  # The number of best scores that `identify` prints as text.
_METHODS_HELP = (
    "harmonic, nowlan-nearest, nowlan-bayes, nowlan-qda, or gafurov-resultant, -x, -y or -z, each also -weighted."
)
PersonArgument = Annotated[str, typer.Argument(metavar="PERSON", help="A name in the gallery.")]
FilesArgument = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="Recordings of walking, with an accelerometer.")
]
GalleryOption = Annotated[Path, typer.Option("--gallery", metavar="G", help="The file of enrolled people.")]
MethodOption = Annotated[str, typer.Option(metavar="NAME", help=_METHODS_HELP)]
ThresholdOption = Annotated[
    float | None, typer.Option(metavar="SCORE", help="The lowest score that is a match.  [default: 0 for harmonic]")
]


@command.command()
def enrol(person: PersonArgument, files: FilesArgument, gallery: GalleryOption, rate: RateOption = None) -> None:
    """Add a person's walks to a gallery. The gallery is created if it does not exist."""
    from sentient.wearables.gait import Gallery
    from sentient.wearables.gait.gallery import person_name

    name, errors = person_name(person), ErrorCollector()
    with lock_for_update(gallery):
        old = new = Gallery.load(gallery) if gallery.exists() else Gallery()
        for file in files:
            with errors:
                new = new.enrolled(name, [_read(file, rate)])
        if new is not old:
            new.save(gallery)
            walks_before, walks_after = len(old.people.get(name, ())), len(new.people[name])
            notice(f"{gallery}: {name} has {_count_walks(walks_after)}, {walks_after - walks_before} new")
    errors.exit_if_failed()


@command.command()
def identify(
    files: FilesArgument,
    gallery: GalleryOption,
    method: MethodOption = "harmonic",
    threshold: ThresholdOption = None,
    as_json: JsonOption = False,
    rate: RateOption = None,
) -> None:
    """Identify the person in each recording, or report a stranger."""
    from sentient.wearables.gait import Gallery

    _check_options(method, threshold)
    enrolled, errors = Gallery.load(gallery), ErrorCollector()
    for file in files:
        with errors:
            match = enrolled.identify(_read(file, rate), method, threshold)
            if as_json:
                print_json({"file": file, "person": match.person, "scores": match.scores})
            else:
                closest = ", ".join(
                    f"{person} {score:.2f}" for person, score in list(match.scores.items())[:_CLOSEST_SHOWN]
                )
                print(one_line(f"{file}  {match.person or 'a stranger'}  ({closest or 'the gallery is empty'})"))
    errors.exit_if_failed()


@command.command()
def verify(
    person: PersonArgument,
    files: FilesArgument,
    gallery: GalleryOption,
    method: MethodOption = "harmonic",
    threshold: ThresholdOption = None,
    as_json: JsonOption = False,
    rate: RateOption = None,
) -> None:
    """Check whether each recording is of this person."""
    from sentient.wearables.gait import Gallery
    from sentient.wearables.gait.methods import DEFAULT

    _check_options(method, threshold)
    if threshold is None and method != DEFAULT:
        raise InputError(f"{method} has no threshold of its own. Give --threshold; `sentient gait evaluate` finds one")
    enrolled, errors = Gallery.load(gallery), ErrorCollector()
    name, min_score = enrolled.member(person), threshold or 0.0
    for file in files:
        with errors:
            score = enrolled.identify(_read(file, rate), method).scores.get(name)
            if score is None:
                raise InputError(f"{gallery}: {method} has no features of {name}. Use the default method")
            if as_json:
                print_json({"file": file, "person": name, "accepted": score >= min_score, "score": score})
            else:
                print(one_line(f"{file}  {'is' if score >= min_score else 'is not'} {name}  score {score:.2f}"))
    errors.exit_if_failed()


@command.command("list")
def list_people(gallery: GalleryOption, as_json: JsonOption = False) -> None:
    """List the people in a gallery."""
    from sentient.wearables.gait import Gallery

    for person, walks in Gallery.load(gallery).people.items():
        if as_json:
            print_json({"person": person, "walks": len(walks)})
        else:
            print(one_line(f"{person}  {_count_walks(len(walks))}"))


@command.command()
def remove(person: PersonArgument, gallery: GalleryOption) -> None:
    """Remove a person and all their walks from a gallery."""
    from sentient.wearables.gait import Gallery

    with lock_for_update(gallery):
        Gallery.load(gallery).without(person).save(gallery)
    notice(f"{gallery}: removed {person}")


@command.command()
def evaluate(
    folder: Annotated[Path, typer.Argument(help="Recordings, and an index.csv with file, subject and trial.")],
    method: Annotated[str | None, typer.Option(metavar="NAME", help=f"{_METHODS_HELP}  [default: all]")] = None,
    plot: PlotOption = None,
    as_json: JsonOption = False,
) -> None:
    """Score the methods for each sensor placement, matching each person's last trial against all other trials."""
    from sentient.cli.gait_report import report_lines
    from sentient.training.wearables import gait
    from sentient.wearables.gait.methods import METHODS

    if method is not None:
        _check_options(method, None)
    check_picture_name(plot)
    results = {}
    for placement, people in gait.read_people(folder, lambda error: notice(f"left out: {error}")):
        scored = {name: gait.evaluate(people, name) for name in ([method] if method else METHODS)}
        without_features = ", ".join(name for name, result in scored.items() if not result)
        if without_features:
            notice(f"{placement or folder}: no features for {without_features}. Nowlan's methods need a gyroscope")
        if usable := [result for result in scored.values() if result]:
            results[placement] = usable
            if as_json:
                for result in usable:
                    print_json({"folder": str(folder), "placement": placement or None, **result.figures})
            else:
                print_lines(report_lines(placement or str(folder), [result.figures for result in usable]))
    if not results:
        raise InputError(f"{folder}: nothing could be scored. It needs two people with two trials of walking each")
    if plot:
        from sentient.cli.plots.gait import draw

        draw(results, plot)


def _check_options(method: str, threshold: float | None) -> None:
    from sentient.wearables.gait.methods import check_method

    check_method(method)
    if threshold is not None and not math.isfinite(threshold):
        raise InputError(f"--threshold {threshold} is no score. Give a number, such as 0.2")


def _read(file: str, rate_hz: float | None) -> "Signal":
    from sentient.recordings.wearables.reading import read_signal

    return read_signal(file, rate_hz, warn=notice)


def _count_walks(count: int) -> str:
    return f"{count} walk{'' if count == 1 else 's'}"
