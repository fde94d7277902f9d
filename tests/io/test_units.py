import pytest

from pqglu.io.units import LENGTH, STREAMFUNCTION, factor_to_si, time_scale

DAY, YEAR = 86400, 365 * 86400


@pytest.mark.parametrize(
    "units", ["m2/s", "m^2/s", "m2 s-1", "m**2 s**-1", "m²/s", "m² s⁻¹", "meter ** 2 / second"]
)
def test_spellings_of_one_unit(units):
    assert factor_to_si(units, STREAMFUNCTION) == 1


@pytest.mark.parametrize("units", ["m2/s2", "m/s", "Sv", "MM/S", "m3 s-1", "ms-1"])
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


@pytest.mark.parametrize(
    ("date", "seconds"),
    [
        ("SINCE 0000-01-02T00:00:00.5Z", DAY + 0.5),
        ("since 0-1-2 06:00:00 +02:00", DAY + 4 * 3600),
        ("since 0-1-2 0:0:0 -0130", DAY + 5400),
        ("since 0000-01-02 00:00:00 UTC", DAY),
        ("since 0000-01-02 365_day", DAY),
        ("after 0002", 2 * YEAR),
        ("since 20000101", None),
        ("since 01/02/2000", None),
    ],
)
def test_reference_dates(date, seconds):
    assert time_scale(f"hours {date}") == (seconds and (3600, seconds))


def test_a_unit_converts_by_way_of_the_accepted_one_of_its_kind():
    stress = {"m2/s2": 1.0, "N/m2": 1 / 1025}
    assert factor_to_si("cm2 s-2", stress) == 1e-4
    assert factor_to_si("hPa", stress) == pytest.approx(100 / 1025)
