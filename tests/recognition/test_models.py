"""The decoder's search, the training, and the model's file."""

import json

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM

from sentient import InputError
from sentient.floor.recognition.grammar import Role
from sentient.floor.recognition.model import SHIPPED, Model, Unit, expand
from sentient.floor.recognition.training import Example, train
from sentient.floor.recognition.viterbi import Arcs, Viterbi


@pytest.mark.parametrize("seed", range(3))
def test_the_online_search_finds_hmmlearns_path(seed):
    random, states = np.random.default_rng(seed), 6
    reference = GaussianHMM(states, "diag", init_params="", random_state=seed)
    reference.startprob_, reference.transmat_ = random.dirichlet([1] * states), random.dirichlet([1] * states, states)
    reference.means_, deviations = random.normal(size=(states, 3)), random.uniform(0.5, 1.5, (states, 3))
    reference.n_features, reference.covars_ = 3, deviations**2
    frames, _ = reference.sample(1500)
    unit = Unit("", np.zeros(states), np.ones((states, 1)), reference.means_[:, None], deviations[:, None])
    target, source = np.divmod(np.arange(states**2), states)
    arcs = Arcs(source, target, np.log(reference.transmat_[source, target]), source != target)
    search = Viterbi(arcs, np.log(reference.startprob_), memory=len(frames))
    for numbers in np.array_split(np.arange(len(frames)), 40):
        best = search.feed(numbers.tolist(), expand(frames[numbers]) @ unit.quadratic())[-1]
    passes = reversed(list(search.trace(len(frames) - 1, best, 0)))
    path = [part.state for part in passes for _ in range(part.start, part.stop)]
    assert np.mean(path == reference.predict(frames)) > 0.997  # Scores are rounded, so a near tie may fall otherwise.


def test_embedded_training_finds_the_states_behind_rough_labels_and_missing_features():
    random, examples = np.random.default_rng(0), []
    for _ in range(30):
        lengths = random.integers(4, 15, 4)
        features = random.normal(np.repeat([0.0, 5.0, 10.0, 15.0], lengths)[:, None], 0.5, (lengths.sum(), 2))
        features[random.random(len(features)) < 0.3, 1] = np.nan
        rough = int(lengths[:2].sum()) + 2
        examples.append(Example(("down", "up"), (rough, len(features) - rough), features, np.zeros((0, 0), "f")))
    down, up = train(examples, {"down": Role("a", 2), "up": Role("b", 2)}, np.full(2, 0.1)).units
    assert np.vstack([down.means[:, 0], up.means[:, 0]]) == pytest.approx(np.outer([0, 5, 10, 15], [1, 1]), abs=0.3)
    assert down.stay == pytest.approx(1 - 1 / 9, abs=0.04)


def test_a_model_is_plain_data_that_survives_saving(tmp_path):
    Model.load().save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(SHIPPED.read_text())


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda model: model | {"version": 2}, "version 2 needs a newer Sentient"),
        (lambda model: model | {"units": model["units"][1:]}, "its judges do not fit its units"),
        (lambda model: model | {"features": ["mood"]}, "no feature is called mood"),
        (lambda model: {key: model[key] for key in ("format", "version")}, "damaged"),
        (lambda model: [model], "not a model"),
    ],
)
def test_a_wrong_model_is_refused_with_the_cause(change, says, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(change(json.loads(SHIPPED.read_text()))))
    with pytest.raises(InputError, match=f"model.json: .*{says}"):
        Model.load(tmp_path / "model.json")
