import numpy as np

from ceadsl.posterior import means
from ceadsl.posterior.looks import Looks
from ceadsl.posterior.starts import starting_values
from tests.support.trials import model, with_visits

MODEL = """visits at 0, 6, 12, 18 months
measure u(u0, u6, u12, u18) ~ beta { hurdle 1 }
effect = auc(u)
cost hospital ~ normal
"""


def test_a_later_look_simulates_only_the_new_draws_and_gives_what_one_look_would(monkeypatch):
    chain, rng = model(MODEL, with_visits()), np.random.default_rng(1)
    start = starting_values(chain, rng)
    drawn = {key: x * rng.normal(1, 0.1, (2, 300, x.shape[1])) for key, x in start.items()}
    early, late = (
        {key: x[:, :n].reshape(2 * n, -1) for key, x in drawn.items()} for n in (200, 300)
    )
    looks, simulated, averages = Looks(2), [], means._Forward.averages
    first = means.standardised(chain, early, 1, looks).total(chain.effect)

    def counted(self, values, where):
        simulated.append(means.size(values))
        return averages(self, values, where)

    monkeypatch.setattr(means._Forward, "averages", counted)
    second = means.standardised(chain, late, 1, looks).total(chain.effect)
    assert simulated == [means._FEW_DRAWS, 200]
    monkeypatch.setattr(means, "_SIMULATED", Looks())
    assert np.array_equal(second.reshape(2, 300, -1)[:, :200], first.reshape(2, 200, -1))
    assert np.array_equal(second, means.standardised(chain, late, 1, Looks(2)).total(chain.effect))
    unchained = means.standardised(chain, late, 2).total(chain.effect)
    assert np.corrcoef(second[:, 0], unchained[:, 0])[0, 1] > 0.98  # each draw keeps its place


def test_models_with_the_same_draws_share_a_simulation_only_if_it_is_the_same(monkeypatch):
    data, rng = with_visits(), np.random.default_rng(1)
    chain = model(MODEL, data)
    values = {
        key: x * rng.normal(1, 0.1, (60, 1)) for key, x in starting_values(chain, rng).items()
    }
    others = {
        True: model(MODEL.replace("auc(u)", "2 * auc(u)"), data),
        False: model(MODEL.replace("beta", "beta(lower = -0.5)"), data),
    }
    for alike, other in others.items():
        monkeypatch.setattr(means, "_SIMULATED", Looks())
        alone = means.standardised(other, values, 1).total(other.effect)
        monkeypatch.setattr(means, "_SIMULATED", shared := Looks())
        means.standardised(chain, values, 1)
        assert np.array_equal(means.standardised(other, values, 1).total(other.effect), alone)
        assert len(shared._known) == (1 if alike else 2)
