"""Have numba check the types of every call of a kernel, in all tests that run in this process."""

from pqglu.kernels import jit

jit.CHECK_EVERY_CALL = True
