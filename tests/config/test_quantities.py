"""Numbers, lengths and times, as they are typed."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pqglu.errors import InputError
from pqglu.keys.quantities import Span, parse_count, parse_length, parse_number, parse_span


@pytest.mark.parametrize(
    ("text", "value"),
    [("2e9", 2e9), ("2.D+9", 2e9), ("1.0d+13", 1e13), ("\u22122e\u22125", -2e-5), ("010", 10)]
    + [
        ("2x10^9", 2e9),
        ("2 × 10⁻⁵", 2e-5),
        ("-10**3", -1e3),
        ("1_000", 1e3),
        ("80 %", 0.8),
        ("3,", 3),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["120KM", "120\u00a0km", "1.2d5", "120000 metres", 120e3, ".12e3km"]
)
def test_lengths(text):
    assert parse_length(text) == 120e3


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("10 days", 864000), ("2d", 172800), ("2d1", 20), ("0.1 yr", 3153600), ("1.5 MIN", 90)],
)
def test_times_are_exact(text, seconds):
    assert parse_span(text) == Span(seconds=Fraction(seconds))


def test_steps_follow_the_time_step():
    assert parse_span("480 steps") == Span(steps=480)
    assert parse_span("480 steps").in_seconds(1800.0) == 864000


@pytest.mark.parametrize(
    ("parse", "text", "cause"),
    [
        (parse_length, "2,5 km", "decimal comma"),
        (parse_length, "5 s", "unit 's'"),
        (parse_length, "3 840 km", "expected a length"),
        (parse_number, "5²", "plain number"),
        (parse_number, "2*3", "arithmetic"),
        (parse_number, "1/2", "arithmetic"),
        (parse_number, "1.0_8", "plain number"),
        (parse_number, "10^2.5", "plain number"),
        (parse_number, "0.2 ! slip", "comment"),
        (parse_length, "40 km# cell", "comment"),
        (parse_length, "3 1/2 km", "one number"),
        (parse_span, "1 h 1", "one number"),
        (parse_span, "1 d 12 h", "one number"),
        (parse_span, "6 months", "30 d"),
        (parse_number, ".inf", "finite"),
        (parse_number, math.nan, "finite"),
        (parse_number, "1e999999999999", "out of range"),
        (parse_number, True, "plain number"),
        (parse_span, "10 m", "unit 'm'"),
        (parse_span, "1:30", "expected a time"),
        (parse_span, "-1 d", "negative"),
        (parse_span, "2.5 steps", "whole number"),
        (parse_count, "2.5", "whole number"),
    ],
)
def test_a_refusal_names_its_cause(parse, text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@given(st.floats(1e-29, 1e29))
def test_a_float_is_read_back_exactly(value):
    assert parse_number(repr(value).replace("e", "D")) == value


@given(st.decimals(0, 10**9, places=9), st.sampled_from(["s", "min", "h", "d", "yr"]))
def test_a_span_is_read_back_exactly(number, unit):
    span = parse_span(f"{number} {unit}")
    assert parse_span(str(span)) == span


@given(
    st.text() | st.from_regex(r"[-+]?[0-9.,]*([eEdD][-+]?[0-9]+)? ?(km|d|steps)?", fullmatch=True)
)
def test_any_text_gives_a_finite_value_or_our_error(text):
    for parse in (parse_number, parse_count, parse_length, lambda t: parse_span(t).in_seconds(1)):
        try:
            assert math.isfinite(parse(text))
        except InputError as error:
            assert str(error).isprintable()
