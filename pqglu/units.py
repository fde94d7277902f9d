"""Units in their many spellings, for the configuration and for files' attributes alike."""

import re
from fractions import Fraction

DAY, YEAR = 86400, 365 * 86400
_SIZES = {
    "m meter metre": (1, "m"), "km kilometer kilometre": (1000, "m"), "cm": ("0.01", "m"),
    "s sec second": (1, "s"), "min minute": (60, "s"), "h hr hour": (3600, "s"),
    "d day": (DAY, "s"), "y yr year common_year": (YEAR, "s"), "k kelvin": (1, "k"),
    "kg": (1, "kg"), "n newton": (1, "n"), "dyn dyne": ("1e-5", "n"), "pa pascal": (1, "pa"),
}  # fmt: skip
_WORDS = {word: unit for words, unit in _SIZES.items() for word in words.split()}
_PLAIN = str.maketrans("²³¹⁻−", "231--", "^*{}()")
_MULTIPLE = re.compile(r"\s*(?!1$|1/)[\d.²³¹]")  # such as "1e6 m2/s"


def conversion(units: str, wanted: str) -> Fraction | None:
    """How many of `wanted` make one of `units`, or None if they do not measure the same thing."""
    (size, powers), (wanted_size, wanted_powers) = _read(units), _read(wanted)
    return size / wanted_size if powers == wanted_powers and not _MULTIPLE.match(units) else None


def _read(units: str) -> tuple[Fraction, dict[str, int]]:
    size, powers = Fraction(1), dict[str, int]()
    plain = re.sub(r"\*(?=[a-z])", " ", units.lower()).translate(_PLAIN)
    for slash, word, digits in re.findall(r"(/?)\s*([^\s\d/.·-]+)\s*(-?\d{1,3})?", plain):
        factor, base = _WORDS.get(word.removesuffix("s") if word[2:] else word, (1, word))
        power = int(digits or 1) * (-1 if slash else 1)
        size *= Fraction(str(factor)) ** power
        powers[base] = powers.get(base, 0) + power
    return size, powers
