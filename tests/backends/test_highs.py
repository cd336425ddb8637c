from concurrent.futures import ThreadPoolExecutor

import highspy
import networkx as nx
import pytest

import mcmodel as mc


def own_model_runs(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run() == highspy.HighsStatus.kOk


@pytest.mark.parametrize("ours_first", [True, False])
def test_a_callers_own_models_keep_their_number_of_threads(ours_first):
    model = mc.MaxCut.from_networkx(nx.petersen_graph())

    def alternate():
        assert ours_first or own_model_runs(threads=3)
        for _ in range(2):
            result = mc.solve(model, presolve=False, schedule="OC-BC")
            assert (result.status, result.objective) == ("optimal", 12)
            assert own_model_runs(threads=3)

    with ThreadPoolExecutor(1) as fresh_thread:
        fresh_thread.submit(alternate).result()
