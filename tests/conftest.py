import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from smscma import _core

# Test processes fill the cores already, and BLAS threads that wait for a core waste it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Tests start many processes, and each would otherwise compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# Under nohup or in the background these are ignored, also by the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)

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
