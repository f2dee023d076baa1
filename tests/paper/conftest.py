import pytest

from passivegrasp.engines.paper.solvers import PACKAGES


@pytest.fixture(params=PACKAGES)
def solver(request):
    pytest.importorskip(PACKAGES[request.param])
    return request.param
