"""The forward-backward pass of a left-right HMM, by hmmlearn where it is installed and by numpy elsewhere.

hmmlearn is compiled, and has no wheel for some versions of Python and some systems.
"""

from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from sentient.floor.blocks import Floats


def state_probabilities(self_loops: Floats, likelihoods: Floats, lengths: Sequence[int]) -> Floats:
    """Return the probability that each frame lies in each state, given all the frames of its sequence.

    Args:
        self_loops: Each state's probability of staying. A sequence starts in the first state, and stays in the last.
        likelihoods: Shape (frames, states), for the concatenated sequences. All must be above zero.
        lengths: The number of frames in each sequence.
    """
    transitions = np.diag(self_loops) + np.diag(1 - self_loops[:-1], 1)
    transitions[-1, -1] = 1.0
    return (with_hmmlearn if find_spec("hmmlearn") else with_numpy)(transitions, likelihoods, lengths)


def with_hmmlearn(transitions: Floats, likelihoods: Floats, lengths: Sequence[int]) -> Floats:
    """Run hmmlearn's scaled forward-backward pass."""
    hmm = _hmm_of_likelihoods()(n_components=len(transitions), implementation="scaling")
    hmm.startprob_, hmm.transmat_ = np.eye(len(transitions))[0], transitions
    return np.asarray(hmm.score_samples(likelihoods, lengths)[1])


@cache
def _hmm_of_likelihoods() -> Any:
    from hmmlearn.base import BaseHMM

    class HmmOfLikelihoods(BaseHMM):  # type: ignore[misc]
        """An HMM whose observations are likelihoods already."""

        def _compute_likelihood(self, X: Floats) -> Floats:
            return X

    return HmmOfLikelihoods


def with_numpy(transitions: Floats, likelihoods: Floats, lengths: Sequence[int]) -> Floats:
    """Filter forwards and then smooth backwards, on all the sequences at once.

    Both passes hold probabilities that add up to 1 in each frame, so a long sequence cannot underflow.
    """
    counts = np.asarray(lengths)
    starts = np.cumsum(counts) - counts
    # For the second frame, the third and so on: its row in each sequence that is long enough.
    rows_by_frame = [starts[counts > frame] + frame for frame in range(1, counts.max())]
    probabilities = np.zeros_like(likelihoods)
    probabilities[starts, 0] = 1.0
    for rows in rows_by_frame:
        joint = probabilities[rows - 1] @ transitions * likelihoods[rows]
        probabilities[rows] = joint / joint.sum(axis=1, keepdims=True)
    for rows in reversed(rows_by_frame):
        predicted = np.maximum(probabilities[rows - 1] @ transitions, np.finfo(float).tiny)
        probabilities[rows - 1] *= (probabilities[rows] / predicted) @ transitions.T
    return probabilities
