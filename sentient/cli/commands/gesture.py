"""`sentient gesture`: train a gesture model, classify and spot gestures, and evaluate the methods."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from sentient.cli.error_collector import ErrorCollector
from sentient.cli.options import JsonOption, RateOption, check_not_an_input
from sentient.cli.output import notice, print_json
from sentient.errors import InputError
from sentient.util.text import one_line

command = typer.Typer(help="Teach gestures by example, and recognise them.", no_args_is_help=True)

StrokesArgument = Annotated[list[str], typer.Argument(metavar="CSV...", help="Tables of strokes, or $1 XML files.")]
ModelOption = Annotated[Path, typer.Option("--model", metavar="M", help="A model made by `sentient gesture train`.")]
MethodOption = Annotated[Literal["dtw", "boyali"], typer.Option(help="Dynamic time warping, or Boyali's method.")]
ToleranceOption = Annotated[float, typer.Option(metavar="X", help="Lower values reject more strokes.")]


@command.command()
def train(
    files: StrokesArgument,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="M", help="The model to write.")],
    method: MethodOption = "dtw",
    tolerance: ToleranceOption = 1.0,
    rate: RateOption = None,
) -> None:
    """Train a model on labelled strokes. One stroke of each gesture is enough."""
    from sentient.recordings.wearables.reading import read_strokes
    from sentient.wearables.gesture import GestureModel
    from sentient.wearables.gesture.model import interpolate_missing, label_of

    check_not_an_input(out, files)
    strokes, errors = [], ErrorCollector()
    for file in files:
        with errors:
            file_strokes = read_strokes(file, rate, warn=notice)
            # If no stroke has a label, raise one error for the whole file.
            label_of(next((stroke for stroke in file_strokes if stroke.label), file_strokes[0]))
            for stroke in file_strokes:
                with errors:
                    label_of(stroke)
                    interpolate_missing(stroke.signal, ())
                    strokes.append(stroke)
    if errors.failed and out.exists():
        notice(f"Left {out} as it was")
    elif strokes:
        model = GestureModel.train(strokes, method, tolerance)
        model.save(out)
        notice(f"Wrote {out}: {', '.join(model.labels)}, from {len(strokes)} strokes of {', '.join(model.channels)}")
    errors.exit_if_failed()


@command.command()
def classify(files: StrokesArgument, model: ModelOption, as_json: JsonOption = False, rate: RateOption = None) -> None:
    """Classify each stroke, or report that it matches none of the model's gestures."""
    from sentient.recordings.wearables.reading import read_strokes
    from sentient.wearables.gesture import GestureModel

    gesture_model = GestureModel.load(model)
    errors = ErrorCollector()
    for file in files:
        with errors:
            for stroke in read_strokes(file, rate, warn=notice):
                stroke.signal.columns(gesture_model.channels)  # A missing channel is one error for the whole file.
                with errors:
                    match = gesture_model.classify(stroke.signal)
                    if as_json:
                        print_json({"file": file, "gesture_id": stroke.gesture_id, **asdict(match)})
                    else:
                        answer = match.label or f"none of these (nearest: {match.nearest or 'stillness'})"
                        print(one_line(f"{file}  {stroke.gesture_id}  {answer}  score {match.score:.2f}"))
    errors.exit_if_failed()


@command.command()
def spot(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Continuous recordings.")],
    model: ModelOption,
    as_json: JsonOption = False,
    rate: RateOption = None,
) -> None:
    """Find the gestures in continuous recordings, as a site would."""
    from sentient.recordings.wearables.reading import read_signal
    from sentient.wearables.gesture import GestureModel, Spotter
    from sentient.wearables.gesture.model import interpolate_missing

    gesture_model = GestureModel.load(model)
    try:
        spotter = Spotter(gesture_model)
    except InputError as error:
        raise InputError(f"{model}: {error}") from None
    errors = ErrorCollector()
    for file in files:
        with errors:
            signal = read_signal(file, rate, warn=notice)
            # Raise an error for a short or empty signal, which the spotter would silently skip.
            interpolate_missing(signal, gesture_model.channels)
            spotted = spotter.feed(signal) + spotter.finish()
            for gesture in spotted:
                if as_json:
                    print_json({"file": file, **asdict(gesture)})
                else:
                    times = f"{gesture.start_s:.2f} to {gesture.end_s:.2f} s"
                    print(one_line(f"{file}  {times}  {gesture.label}  score {gesture.score:.2f}"))
            if not spotted:
                notice(f"{file}: no gesture")
    errors.exit_if_failed()


@command.command()
def evaluate(
    folder: Annotated[Path, typer.Argument(help="Labelled tables: one for each person, or as index.csv says.")],
    unrelated: Annotated[
        list[Path] | None, typer.Argument(metavar="[UNRELATED]...", help="Recordings with no gesture, such as walks.")
    ] = None,
    method: MethodOption = "dtw",
    tolerance: ToleranceOption = 1.0,
    examples: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Train on N strokes per gesture and person.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Score a method on people, or sessions, left out of training. A rejected stroke counts as an error."""
    from sentient.recordings.wearables.reading import read_signal
    from sentient.training.wearables import gesture

    unrelated_signals = [read_signal(path, warn=notice) for path in unrelated or []]
    protocol, folds = gesture.read_folds(folder, examples)
    figures = {
        "folder": str(folder),
        "protocol": protocol,
        **gesture.evaluate(folds, method, tolerance, unrelated_signals),
    }
    if as_json:
        print_json(figures)
    else:
        for name, text in _report_rows(figures):
            print(one_line(f"{name:<16}{text}"))


def _report_rows(figures: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the label and the text of each row of the human-readable report."""
    yield "protocol", figures["protocol"]
    yield "method", figures["method"]
    yield "accuracy", f"{figures['accuracy']:.2%} of {figures['strokes']} strokes of {figures['gestures']} gestures"
    yield "never refusing", f"{figures['accuracy_without_refusal']:.2%}"
    yield "CPU time", f"{figures['cpu_ms_per_stroke']:.1f} ms a stroke"
    for mistake in figures["mistakes"]:
        yield "mistake", f"{mistake['count']} of {mistake['label']} taken for {mistake['taken_for'] or 'none'}"
    for kind, share in figures.get("refused", {}).items():
        if share is not None:
            yield "refused", f"{share:.1%} of {kind}"
    for kind, stream in figures.get("streams", {}).items():
        text = f"{kind.replace('_', ' ')}: {stream['found']:.1%} of {stream['strokes']} found, {stream['false']} false"
        delay = "" if stream["median_delay_s"] is None else f", median delay {stream['median_delay_s']:.2f} s"
        yield "composed stream", f"{text}{delay}, {stream['cpu_share']:.1%} of a core"
    if figures.get("false_alarms_per_minute") is not None:
        yield "false alarms", f"{figures['false_alarms_per_minute']:.2f} a minute in the unrelated recordings"
