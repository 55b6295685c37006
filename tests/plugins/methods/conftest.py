import pytest


@pytest.fixture(params=["highs", "clarabel"])
def solver(request):
    return request.param
