"""Units as UDUNITS and people write them."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pqglu.common.units import conversion

SPELLINGS = {
    ("m/s", "1"): "ms-1|ms^-1|m s**-1|m.s-1|m·s⁻¹|M/S|MS-1|m*s^(-1)|m s^{-1}|[m/s]|m s -1|m/sec"
    "|meters per second|meter_per_second|meter second-1|m-s-1|m s(-1)|m/sec.",
    ("m/s", "0.01"): "cm/s|cms-1|CM S-1|centimeters/second|0.01 m/s|10^-2 m/s|10⁻² m s⁻¹|10-2 m/s",
    ("m/s", "1000/86400"): "km/day|km d-1",
    ("m/s2", "1"): "ms-2|m/s/s|m/s²|metres per second squared",
    ("m2/s", "1"): "m2s-1|m^2 s^-1|square metres per second|m 2/s|m 2.s-1|m2.s-1",
    ("m2/s", "1e6"): "km2/s|1e6 m2/s|10**6 m2 s-1|10⁶ m²/s|Sv/m",
    ("m4/s", "1e-8"): "cm⁴/s|cm**4 / s",
    ("m2/s2", "1"): "(m/s)^2|(m s-1)2|J/kg|Pa/(kg/m3)",
    ("1/s", "1"): "s-1|/s|per second|rad/s|1 / s",
    ("1/m/s", "1"): "1/(m s)|m-1s-1|(ms)-1|1/ms|1/m s|s-1 m-1",
    ("N/m2", "1"): "N m-2|Nm-2|Nm**-2|n/m2|nm-2|Pa|PA|Pascals|kg m-1 s-2|kg/m/s^2|Newton meter-2",
    ("N/m2", "0.1"): "dyn/cm2|dynes cm-2|dyne/centimeter^2|dyncm-2",
    ("Pa", "1e-3"): "mPa|mN/m2",
    ("Pa", "1e6"): "MPa",
    ("kg/m3", "1"): "kgm-3|KG/M^3|kilograms per cubic meter",
    ("kg/m3", "1000"): "g/cm3|gcm-3",
    ("W/m2/K", "1"): "W/m2 K|Wm-2K-1",
    ("m", "1e-3"): "mm|millimetres",
    ("m", "1e6"): "Mm|1000 km",
    ("s", "1e-3"): "ms|milliseconds",
    ("s", "31536000"): "y|Years|common_years",
    ("K", "1"): "k|Kelvin|degK|degrees_K|deg K|°K|degree_Kelvin",
    ("", "1"): "|1|-|dimensionless",
}


@pytest.mark.parametrize(("wanted", "factor"), SPELLINGS)
def test_each_spelling_has_its_exact_factor(wanted, factor):
    found = {units: conversion(units, wanted) for units in SPELLINGS[wanted, factor].split("|")}
    assert found == dict.fromkeys(found, Fraction(factor))


@pytest.mark.parametrize(
    ("wanted", "others"),
    [
        ("1/s", "ms-1|m/s|cycles/s"),
        ("m2/s2", "(m/s)|m/s^2|N/m2|(m/s^2"),
        ("m", "MM|m2|m2.5|m^0.5|degrees_east|m above ground|0 m|-1 m|m/0|km^99|m)"),
        ("s", "m|months|Ms-1"),
        ("K", "degC|Celsius|degrees|K @ 273.15"),
    ],
)
def test_what_is_another_thing_or_unclear_has_none(wanted, others):
    assert [units for units in others.split("|") if conversion(units, wanted)] == []


@given(st.text("mskK2910e()/^*-. ²", max_size=12) | st.text(max_size=5))
def test_any_text_has_a_positive_factor_or_none(units):
    factor = conversion(units, "m")
    assert factor is None or float(factor) > 0
