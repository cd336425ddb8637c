import os

import pytest


@pytest.fixture(params=["highs", "scip"])
def solver(request):
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("MCMODEL_NO_SKIPS"):
        report.outcome = "failed"
    return report
