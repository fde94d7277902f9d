import pytest

from pqglu.io.units import LENGTH, STREAMFUNCTION, factor_to_si, time_scale

DAY, YEAR = 86400, 365 * 86400


@pytest.mark.parametrize(
    "units", ["m2/s", "m^2/s", "m2 s-1", "m**2 s**-1", "m²/s", "m² s⁻¹", "meter ** 2 / second"]
)
def test_spellings_of_one_unit(units):
    assert factor_to_si(units, STREAMFUNCTION) == 1


@pytest.mark.parametrize("units", ["m2/s2", "m/s", "Sv", "1e6 m2/s", "m3 s-1", "ms-1"])
def test_other_units_are_not_mistaken_for_it(units):
    assert factor_to_si(units, STREAMFUNCTION) is None


def test_lengths():
    found = [factor_to_si(units, LENGTH) for units in ("metres", "KM", "cm", "degrees_east")]
    assert found == [1, 1e3, 0.01, None]


def test_times_count_from_year_0_without_leap_days():
    assert time_scale("years") == (YEAR, 0)
    assert time_scale("days since 0090-03-02 06:00:00") == (DAY, 90 * YEAR + 60.25 * DAY)
    assert time_scale("months since 2000-01-01") is None
    assert time_scale("days since the start") is None
