import pytest
from hypothesis import HealthCheck, settings

from smscma import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(params=_core.targets())
def simd_target(request):
    """Runs the test once on each SIMD target that this machine has."""
    usual = _core.target()
    _core.use_target(request.param)
    assert _core.target() == request.param
    yield request.param
    _core.use_target(usual)
