"""The decoder's search, its conditions, and the model's file."""

import json
from dataclasses import replace

import numpy as np
import pytest

from sentient import InputError
from sentient.floor.movements.common.grammar import Range
from sentient.floor.recognition.frames import QUANTITIES, ConditionTable
from sentient.floor.recognition.hmm import Mixtures, expand
from sentient.floor.recognition.model import SHIPPED_MODEL, Model
from sentient.floor.recognition.viterbi import Arcs, Viterbi
from sentient.training.floor.fitting import declared_grammar
from support import ROOT


@pytest.mark.parametrize("seed", range(3))
def test_the_online_search_finds_hmmlearns_path(seed):
    random, states = np.random.default_rng(seed), 6
    hmmlearn = pytest.importorskip("hmmlearn.hmm", reason="hmmlearn has no wheel for this Python")
    reference = hmmlearn.GaussianHMM(states, "diag", init_params="", random_state=seed)
    reference.startprob_, reference.transmat_ = random.dirichlet([1] * states), random.dirichlet([1] * states, states)
    reference.means_, deviations = random.normal(size=(states, 3)), random.uniform(0.5, 1.5, (states, 3))
    reference.n_features, reference.covars_ = 3, deviations**2
    frames, _ = reference.sample(1500)
    mixtures = Mixtures(np.ones((states, 1)), reference.means_[:, None], deviations[:, None])
    target, source = np.divmod(np.arange(states**2), states)
    arcs = Arcs(source, target, np.log(reference.transmat_[source, target]), source != target)
    search = Viterbi(arcs, np.log(reference.startprob_), memory=len(frames))
    for numbers in np.array_split(np.arange(len(frames)), 40):
        best = search.feed(numbers.tolist(), expand(frames[numbers]) @ mixtures.quadratic())[-1]
    passes = reversed(list(search.trace(len(frames) - 1, best, 0)))
    path = [part.state for part in passes for _ in range(part.start, part.stop)]
    assert np.mean(path == reference.predict(frames)) > 0.997  # Scores are rounded, so a near tie may fall otherwise.


def test_a_condition_is_met_inside_all_the_ranges_of_any_alternative():
    rising, light = Range("velocity_m_s", above=0.2), Range("weight_n", below=400, if_unknown=True)
    quantities = np.zeros((4, len(QUANTITIES)))
    quantities[:, QUANTITIES.index("velocity_m_s")] = [1, 1, 0, np.nan]
    quantities[:, QUANTITIES.index("weight_n")] = [300, 700, np.nan, 700]
    met = ConditionTable([((rising, light),), ((rising,), (light,)), ((),)]).met(quantities)
    assert met.T.tolist() == [[True, False, False, False], [True, True, True, False], [True] * 4]


def test_the_shipped_model_was_trained_with_the_roles_that_are_declared_now():
    def without_costs(grammar):
        return {
            role.name: replace(
                role,
                rules=[replace(rule, costs=()) for rule in role.rules],
                requirements=[replace(one, cost=0) for one in role.requirements],
            )
            for role in grammar.roles
        }

    shipped, declared = Model.load().grammar, declared_grammar()
    assert (without_costs(shipped), shipped.conditions) == (without_costs(declared), declared.conditions)


def changed(path, change, tmp_path):
    """The shipped model, after a change to the value at a path of keys in its file."""
    *parents, key = path
    parent = data = json.loads(SHIPPED_MODEL.read_text())
    for step in parents:
        parent = parent[step]
    parent[key] = change(parent[key])
    (tmp_path / "model.json").write_text(json.dumps(data))
    return Model.load(tmp_path / "model.json")


@pytest.mark.parametrize(
    "path",
    [
        ("grammar", "roles", 0, "rules", 0, "costs", 0),
        ("grammar", "roles", 0, "requirements", 0, "cost"),
        ("grammar", "conditions", "on_feet", 0, 0, "above"),
        ("settings", "classifier_weight"),
        ("calibration", "final", 0),
        ("hmms", 0, "self_loops", 0),
        ("classifiers", 0, 1, 0, 0),
    ],
)
def test_every_part_of_a_model_changes_its_name(path, tmp_path):
    assert changed(path, lambda value: value, tmp_path).name == Model.load().name
    assert changed(path, lambda value: value - 0.01, tmp_path).name != Model.load().name


def test_a_model_of_version_1_keeps_its_name_when_it_is_saved_again(tmp_path):
    (old := Model.load(ROOT / "tests" / "formats" / "first" / "dance.json")).save(tmp_path / "new.json")
    assert json.loads((tmp_path / "new.json").read_text())["version"] == 3
    assert Model.load(tmp_path / "new.json").name == old.name


@pytest.mark.parametrize(
    ("path", "value", "says"),
    [
        (("grammar", "roles", 0, "rules", 0, "costs"), [], "do not fit its rules"),
        (("grammar", "roles", 0, "requirements", 0, "condition"), "happy", "names the condition happy"),
        (("grammar", "conditions", "on_feet", 0, 0, "quantity"), "mood", "tests mood"),
        (("settings", "feature_set"), 9, "no feature set 9"),
        (("settings", "early_margin"), "wide", "not a number"),
        (("hmms", 0, "self_loops"), [0.5], "do not fit together"),
    ],
)
def test_a_damaged_part_is_named(path, value, says, tmp_path):
    with pytest.raises(InputError, match=says):
        changed(path, lambda _: value, tmp_path)


def test_a_model_is_plain_data_that_survives_saving(tmp_path):
    Model.load().save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(SHIPPED_MODEL.read_text()) | {"version": 3}


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda model: model | {"version": 4}, "version 4 needs a newer Sentient"),
        (lambda model: model | {"hmms": model["hmms"][1:]}, "its classifiers do not fit its HMMs"),
        (lambda model: model | {"features": ["mood"]}, "no feature is called mood"),
        (lambda model: {key: model[key] for key in ("format", "version")}, "damaged"),
        (lambda model: [model], "not a model"),
    ],
)
def test_a_wrong_model_is_refused_with_the_cause(change, says, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(change(json.loads(SHIPPED_MODEL.read_text()))))
    with pytest.raises(InputError, match=f"model.json: .*{says}"):
        Model.load(tmp_path / "model.json")
