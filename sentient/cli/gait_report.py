"""The figures of `sentient gait evaluate`, for people."""

from collections.abc import Iterator, Sequence
from typing import Any

_IMPOSTORS = ("closest", "same_gender", "other_gender")
_GALLERIES = {"all": "whole gallery", "two": "galleries of two", "one": "galleries of one", "live": "live answers"}


def lines(title: str, methods: Sequence[dict[str, Any]]) -> Iterator[str]:
    yield f"{title}, {methods[0]['people']} people".ljust(59) + " impostors accepted at that threshold"
    yield f"{'method':<27}{'rank 1':>8}{'EER':>8}{'threshold':>11}" + "".join(
        f"{kind.replace('_', ' '):>14}" for kind in _IMPOSTORS
    )
    for one in methods:
        shares = [
            f"{one['impostors'][kind]['accepted']:.1%}" if kind in one["impostors"] else "-" for kind in _IMPOSTORS
        ]
        headline = f"{one['method']:<27}{one['rank_1']:>8.1%}{one['eer']:>8.1%}{one['eer_threshold']:>11.3f}"
        yield headline + "".join(f"{share:>14}" for share in shares)
    for one in methods:
        if bare := one.get("without_gyroscope"):
            yield f"{one['method']}, probes without a gyroscope: rank 1 {bare['rank_1']:.1%}, EER {bare['eer']:.1%}"
        for size, counts in one.get("open_set", {}).items():
            yield (
                f"{one['method']}, {_GALLERIES[size]}: {counts['accepted']} of {counts['strangers']} strangers "
                f"accepted; of {counts['members']} members {counts['refused']} refused, {counts['misnamed']} misnamed"
            )
    yield ""
