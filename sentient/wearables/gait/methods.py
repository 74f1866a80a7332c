"""The methods by name."""

from collections.abc import Mapping, Sequence

from sentient.errors import InputError
from sentient.wearables.gait.gafurov import CHANNELS, Gafurov
from sentient.wearables.gait.harmonic import against_rivals, closeness
from sentient.wearables.gait.nowlan import Nowlan
from sentient.wearables.gait.walks import Walk
from sentient.wearables.signal import Array

DEFAULT = "harmonic"
PAPERS: dict[str, Nowlan | Gafurov] = {
    "nowlan-nearest": Nowlan("nearest"),
    "nowlan-bayes": Nowlan("bayes"),
    "nowlan-qda": Nowlan("qda"),
    **{
        f"gafurov-{channel}{'-weighted' * weighted}": Gafurov(channel, weighted)
        for channel in CHANNELS
        for weighted in (False, True)
    },
}
METHODS = (DEFAULT, *PAPERS)


def check_method(method: str) -> None:
    if method not in METHODS:
        raise InputError(f"there is no gait method {method!r}. Choose one of {', '.join(METHODS)}")


def scores(people: Mapping[str, Sequence[Walk]], probe: Walk, method: str) -> dict[str, float]:
    """By person; higher is closer. A paper's method leaves out whom it has no features of, and all if the probe."""
    check_method(method)
    if method == DEFAULT:
        cycles = {person: [walk.cycles for walk in walks] for person, walks in people.items()}
        return against_rivals({person: closeness(walks, probe.cycles) for person, walks in cycles.items()})
    paper = PAPERS[method]

    def features(walk: Walk) -> Array:
        return walk.nowlan if isinstance(paper, Nowlan) else walk.gafurov

    known = {person: own for person, walks in people.items() if (own := [*filter(len, map(features, walks))])}
    return paper.scores(known, features(probe)) if known and len(features(probe)) else {}
