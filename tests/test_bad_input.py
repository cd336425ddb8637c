import numpy as np
import pytest

import mcmodel as mc

EDGES, COSTS = [[0, 1], [1, 2]], [1.0, -1.0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((EDGES, [1, np.nan]), r"costs\[1\] is nan"),
        ((EDGES, [np.inf, 1]), r"costs\[0\] is inf"),
        ((EDGES, [1e200, 1]), "limit"),
        ((EDGES, [1]), "shape"),
        ((EDGES, ["1", "2"]), "real numbers"),
        ((EDGES, [1, None]), "finite"),
        ((EDGES, [1j, 1]), "real numbers"),
        (([0, 1, 2], COSTS), "shape"),
        (([[0, 1], [2]], COSTS), "regular array"),
        (([[0, 1], [-1, 2]], COSTS), "negative"),
        (([[0, 1], [1.5, 2]], COSTS), "whole"),
        (([[0, 1], [1, 10**12]], COSTS), "label array"),
        (([[0, 1], [1, 10**30]], COSTS), "label array"),
        ((EDGES, COSTS, 2), "has 2 nodes"),
        ((EDGES, COSTS, 10**12), "limit"),
    ],
)
def test_bad_models(arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Multicut(*arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "oracle"}, "oracle"),
        ({"method": "magic"}, "magic"),
        ({"time_limit": -1}, "time_limit"),
        ({"gap": np.nan}, "gap"),
        ({"threads": 0}, "threads"),
        ({"seed": 0.5}, "seed"),
        ({"schedule": "MC-XYZ"}, "XYZ"),
        ({"schedule": "MC-CIF"}, "integer points"),
        ({"schedule": 3}, "schedule"),
        ({"initial": [0]}, "shape"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(mc.InputError, match=message):
        mc.solve(mc.Multicut(EDGES, COSTS), **options)
