"""The numpy forward-backward pass, which training uses where hmmlearn has no wheel."""

import itertools
import sys

import numpy as np
import pytest

from sentient.training.floor.forward_backward import state_probabilities, with_hmmlearn, with_numpy


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_hmmlearn(seed):
    pytest.importorskip("hmmlearn", reason="hmmlearn has no wheel for this Python")
    random = np.random.default_rng(seed)
    states, lengths = 2 + 3 * seed, [1, 2000, *random.integers(2, 80, 20)]
    self_loops = np.r_[0.0, random.uniform(0.1, 0.99, states - 2), 1.0]
    transitions = np.diag(self_loops) + np.diag(1 - self_loops[:-1], 1)
    # Training gives likelihoods down to exp(-60). Each sequence passes through the states, as a real example does.
    progress = np.concatenate([np.linspace(0, states - 1, length) for length in lengths])
    distances = np.abs(progress[:, None] - np.arange(states)) + random.uniform(0, 2, (len(progress), states))
    likelihoods = np.exp(-np.minimum(distances**2, 60))
    expected = with_hmmlearn(transitions, likelihoods, lengths)
    np.testing.assert_allclose(with_numpy(transitions, likelihoods, lengths), expected, atol=1e-9)


def test_without_hmmlearn_it_gives_the_sum_over_all_paths(monkeypatch):
    monkeypatch.setitem(sys.modules, "hmmlearn", None)
    frames, self_loops = np.arange(6), np.array([0.7, 0.4, 0.9])
    likelihoods = np.random.default_rng(0).uniform(0.01, 1, (6, 3))
    transitions = np.array([[0.7, 0.3, 0], [0, 0.4, 0.6], [0, 0, 1]])
    expected = np.zeros((6, 3))
    for later_states in itertools.product(range(3), repeat=5):
        path = np.array([0, *later_states])
        expected[frames, path] += likelihoods[frames, path].prod() * transitions[path[:-1], path[1:]].prod()
    np.testing.assert_allclose(state_probabilities(self_loops, likelihoods, [6]), expected / expected[0].sum())
