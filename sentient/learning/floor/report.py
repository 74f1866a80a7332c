"""Lays an evaluation out for people, or as data."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from sentient.floor.recognition.grammar import role_of
from sentient.learning.floor.evaluation import Evaluation
from sentient.learning.floor.scoring import quantile

_QUANTILES = {"median": 0.5, "p95": 0.95, "worst": 1.0}


def summary(evaluation: Evaluation) -> dict[str, Any]:
    """Every figure, as plain data. An error without bound is null."""
    tally, model = evaluation.tally, evaluation.models[0]
    seconds, plain = tally.seconds, model.settings.plain
    return {
        "recogniser": "paper" if plain else "sentient",
        "f1": tally.f1(),
        "types": {
            name: {
                "states": [len(unit.stay) for unit in model.units if role_of(unit.role, plain).type == name],
                "samples": tally.labels[name],
                "correct": tally.found[name],
                "insertions": tally.inserted[name],
                "f1": tally.f1(name),
            }
            for name in sorted(tally.labels | tally.inserted)
        },
        "confusions": [{"label": a, "reported": b, "count": n} for (a, b), n in tally.confusions.most_common()],
        "errors": {
            name: {
                "n": len(values),
                **{key: _finite(quantile(values, q)) for key, q in _QUANTILES.items()},
            }
            for name, values in sorted(tally.errors.items())
        },
        "counts": dict(sorted(tally.counts.items())),
        "called_static": {
            kind: seconds[f"{kind}, called static"] / (seconds[kind] or 1) for kind in ("static", "moving")
        },
        "folds": [
            {"labs": sorted({take.lab for take in fold.test}), "settings": asdict(model.settings)}
            for fold, model in zip(evaluation.folds, evaluation.models, strict=True)
        ],
        "mistakes": [dict(zip(("file", "kind", "type", "time_s"), one, strict=True)) for one in tally.mistakes],
    }


def lines(figures: dict[str, Any]) -> Iterator[str]:
    """A summary for people. Its first table is the paper's Table I."""
    yield f"\n{'The paper’s recogniser' if figures['recogniser'] == 'paper' else 'Sentient'}, on labs left out\n"  # noqa: RUF001
    yield f"{'movement':<12}{'states':>10}{'samples':>9}{'correct':>9}{'insertions':>12}{'F1':>8}"
    for name, row in figures["types"].items():
        states = "/".join(map(str, row["states"])) or "-"
        yield f"{name:<12}{states:>10}{row['samples']:>9}{row['correct']:>9}{row['insertions']:>12}{row['f1']:>8.3f}"
    yield f"{'all but lift':<52}{figures['f1']:>8.3f}\n"
    yield "Missed labels, and what was reported there"
    yield from (f"  {row['label']:<10} as {row['reported']:<10}{row['count']:>5}" for row in figures["confusions"])
    yield f"\n{'error':<34}{'n':>5}{'median':>9}{'95 %':>9}{'worst':>9}"
    for name, row in figures["errors"].items():
        yield f"{name:<34}{row['n']:>5}" + "".join(_cell(row[key]) for key in _QUANTILES)
    yield "\nCalled static: {static:.1%} of static time, {moving:.1%} of moving time".format(**figures["called_static"])
    yield from (f"  {name:<26}{count:>5}" for name, count in figures["counts"].items())
    yield "\nFolds, and the settings chosen inside each"
    for fold in figures["folds"]:
        yield f"  {', '.join(fold['labs'])}"
        yield "    " + ", ".join(f"{key} {value}" for key, value in fold["settings"].items() if key != "plain")


def _finite(value: float) -> float | None:
    return value if abs(value) < float("inf") else None


def _cell(value: float | None) -> str:
    return f"{'missing':>9}" if value is None else f"{value:>9.2f}"
