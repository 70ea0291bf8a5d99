"""Every function of the core, on each SIMD target that this machine has."""

import pytest

import kernels
from smscma import _core


@pytest.fixture(scope="module")
def scalar_results():
    usual = _core.target()
    _core.use_target("scalar")
    try:
        return kernels.results()
    finally:
        _core.use_target(usual)


def test_every_kernel_agrees_with_its_scalar_form(scalar_results, simd_target):
    assert kernels.disagreements(kernels.results(), scalar_results) == {}
