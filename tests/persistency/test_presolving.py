from collections import Counter

import numpy as np
import pytest

from mcmodel.persistency.criteria import CRITERIA
from mcmodel.persistency.presolving import presolve
from tests.persistency.enumeration import KINDS, check_reduction, random_model

TRIALS = 40
WITHOUT_LP = [name for name in CRITERIA if name != "lp-bound"]
NEVER = {"multicut": {"roof-duality"}, "maxcut": {"components", "greedy-subgraph"}}
NEVER["field"] = NEVER["maxcut"]


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", KINDS)
def test_each_criterion_alone_keeps_an_optimum_and_fires(kind, criterion):
    rng, fired = np.random.default_rng(2), Counter()
    for trial in range(TRIALS):
        model = random_model(rng, kind, links=trial % 3 == 2)
        reduction = presolve(model, [criterion])
        check_reduction(model, reduction, rng)
        fired.update(reduction.counts)
    assert (fired[criterion] > 0) == (criterion not in NEVER[kind])


@pytest.mark.parametrize("criteria", [CRITERIA, WITHOUT_LP, WITHOUT_LP[4:]])
@pytest.mark.parametrize("kind", KINDS)
def test_criteria_together_keep_an_optimum(kind, criteria):
    rng = np.random.default_rng(3)
    for trial in range(TRIALS):
        model = random_model(rng, kind, links=trial % 3)
        check_reduction(model, presolve(model, criteria), rng)
