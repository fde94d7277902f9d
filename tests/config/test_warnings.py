"""Slips that make a valid configuration, but hardly the one that was meant."""

import pytest

from tests.support import small_config


@pytest.mark.parametrize(
    "key, slip, cure",
    [
        ("wind.amplitude", -0.1, {"wind.amplitude": -1e-4}),
        ("closure.basis", "basis.nc", {"closure.kind": "eof"}),
        ("closure.basis", "basis.nc", {"closure.kind": "none"}),
        ("ensemble.members", 4, {"closure": {"kind": "eof", "basis": "basis.nc"}}),
    ],
)
def test_a_likely_slip_is_warned_of_until_it_is_cured(key, slip, cure):
    config = small_config(**{key: slip})
    (warning,) = config.warnings()
    assert warning.startswith(f"{key}: ")
    assert config.with_values(cure).warnings() == []
