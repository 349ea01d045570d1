import numpy as np

from ceadsl.checks.misfit import poor_fit
from ceadsl.checks.replicates import Replicated
from tests.support import trials


def test_largest_values_on_one_side_share_a_clause():
    data = trials.trial().assign(**{f"u{i}": lambda d, i=i: d.qaly ** (i + 1) for i in range(4)})
    text = (
        "visits at 0 to 3 years; measure u(u0 to u3) ~ normal; effect = sum(u); cost cost ~ gamma"
    )
    model = trials.model(text, data)
    first, second, third = (node.name for node in model.nodes if node.measure.name == "u")
    places = [(first, 1, 2.0), (second, 1, 2.0), (third, 0, 2.0), (third, 1, 2.0), (first, 0, 0.0)]
    misfits = [Replicated(name, t, "maximum", 1.0, np.array([x])) for name, t, x in places]
    (warning,) = poor_fit(model, misfits, {})
    assert (
        "`u`: the largest value is above what the model expects in `usual` at 1 years; "
        "the largest value is below what the model expects in `usual` at 3 years "
        "and in `new` at 1, 2 and 3 years. "
    ) in warning.message
