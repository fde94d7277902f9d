"""The variables in which segments and checkpoints hold a budget."""

from collections.abc import Iterable

from pqglu.stepping.variables import TIME_UNITS, Variable

_FIELD, _BOTH, _J = ("layer", "y", "x"), ("cycle_ke_pe",), "J m-3"
_LEVELS = "the mean of the two time levels"

# The series `budget`.
KINETIC = Variable("ke", (), _J, f"kinetic energy, as {_LEVELS}")
POTENTIAL = Variable("pe", (), _J, f"potential energy, as {_LEVELS}")


def work_variable(term: str) -> Variable:
    return Variable(f"work_{term}", (), _J, f"energy from {term} since the record before")


# The series `cycle`, with a record for each block.
BEGAN = Variable("cycle_began", (), TIME_UNITS, "model time at the start of the block")
FIRST_PSI = Variable("cycle_first_psi", _FIELD, "m2 s-1", f"psi at its start, as {_LEVELS}")
LAST_PSI = Variable("cycle_last_psi", _FIELD, "m2 s-1", f"psi at its end, as {_LEVELS}")
FIRST_ENERGY = Variable("cycle_first_energy", _BOTH, _J, "KE and PE at its start")
LAST_ENERGY = Variable("cycle_last_energy", _BOTH, _J, "KE and PE at its end")
ENDS = FIRST_PSI, FIRST_ENERGY, LAST_PSI, LAST_ENERGY
PSI_INTEGRAL = Variable("cycle_psi_integral", _FIELD, "m2", "integral of psi over its time")
ENERGY_INTEGRAL = Variable("cycle_energy_integral", _BOTH, "J s m-3", "the same of KE and PE")
LEAPS = Variable("cycle_leaps", _BOTH, _J, "change of KE and PE by its leaps, before the filter")
_PARTS = {
    "force": ("s-1", "PV that {} has added through momentum"),
    "buoyancy": ("s-1", "PV that {} has added through the interfaces"),
    "shift": ("m2 s-1", "change of psi by {}"),
}


def split_work_variable(term: str, series: str = "cycle") -> Variable:
    return Variable(f"{series}_work_{term}", _BOTH, _J, f"energy that {term} has given KE and PE")


def integral_variable(term: str, part: str) -> Variable:
    units, meaning = _PARTS[part]
    return Variable(f"cycle_{part}_{term}", _FIELD, units, meaning.format(term))


def stored_entries(names: Iterable[str]) -> list[tuple[str, str]]:
    """The term and the part of each `integral_variable` among the names."""
    words = (name.split("_", 2) for name in names if name.startswith("cycle_"))
    return [(each[2], each[1]) for each in words if each[1] in _PARTS]


def sum_variables(names: Iterable[str]) -> list[Variable]:
    """Those among a file's names that are sums over a block's steps."""
    entries = stored_entries(names)
    of_terms = (
        each for e in entries for each in (integral_variable(*e), split_work_variable(e[0]))
    )
    return list(dict.fromkeys([PSI_INTEGRAL, ENERGY_INTEGRAL, LEAPS, *of_terms]))


def block_names(names: Iterable[str]) -> list[str]:
    """Those among a file's names that add up over blocks."""
    return [variable.name for variable in (*ENDS, *sum_variables(names))]
