"""The draws: their statistics, and what a seed means."""

import math

import numpy as np
import pytest
from scipy import stats

from pqglu.terms.closures.noise.draws import BLOCK, ReplayedDraws, SeededDraws

STEPS, MODES, SIGMAS = 64 * BLOCK, 12, 5


def draws(seed=0, member=0, modes=MODES, steps=STEPS):
    source = SeededDraws(seed, member, modes)
    return np.concatenate([source.block(index) for index in range(steps // BLOCK)])


def test_each_mode_is_standard_normal():
    xi = draws()
    assert np.abs(xi.mean(axis=0)).max() < SIGMAS / np.sqrt(STEPS)
    assert np.abs(xi.var(axis=0) - 1).max() < SIGMAS * np.sqrt(2 / STEPS)
    assert abs((xi**4).mean() - 3) < SIGMAS * np.sqrt(96 / xi.size)
    assert stats.kstest(xi.ravel(), "norm").pvalue > 1e-3


@pytest.mark.parametrize("power", [1, 2])
def test_draws_are_independent_across_steps_modes_members_and_seeds(power):
    """At every lag. The squares would show a shared radius, which the values would not."""
    series = np.hstack([draws(seed, member, 3) for seed in (0, 1) for member in (0, 1, 2)]) ** power
    spectra = np.fft.rfft(stats.zscore(series), axis=0).T
    lags = np.r_[-2 * BLOCK : 2 * BLOCK + 1]
    for n, spectrum in enumerate(spectra):
        correlations = np.fft.irfft(spectra * spectrum.conj()) / STEPS
        correlations[n, 0] -= 1
        assert np.abs(correlations[:, lags]).max() < (SIGMAS + 0.5) / np.sqrt(STEPS)
    assert len(np.unique(series)) == series.size


def test_a_draw_depends_neither_on_the_number_of_modes_nor_on_earlier_draws():
    many = draws(5, 3, 50, 3 * BLOCK)
    for modes in 1, 7:
        assert np.array_equal(SeededDraws(5, 3, modes).block(2), many[2 * BLOCK :, :modes])


def philox(counter, key):
    """Philox-4x64-10 (Salmon, Moraes, Dror and Shaw, 2011), in Python's integers."""
    (c0, c1, c2, c3), (k0, k1) = counter, key
    for _ in range(10):
        high0, low0 = divmod(0xD2E7470EE14C6C93 * c0, 2**64)
        high1, low1 = divmod(0xCA5A826395121157 * c2, 2**64)
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0, k1 = (k0 + 0x9E3779B97F4A7C15) % 2**64, (k1 + 0xBB67AE8584CAA73B) % 2**64
    return c0, c1, c2, c3


def draw_by_definition(seed, member, step, mode):
    block, (half, pair) = step // 256, divmod(step % 256, 128)

    def uniform(word):
        bits = philox((word // 4 + 1, block, 0, 0), (seed, member))[word % 4]
        return ((bits >> 12) + 0.5) / 2**52

    radius = math.sqrt(-2 * math.log(uniform(256 * mode + pair)))
    return radius * (math.cos, math.sin)[half](2 * math.pi * uniform(256 * mode + 128 + pair))


@pytest.mark.parametrize(
    "seed, member, step, mode, value",
    [
        (0, 0, 0, 0, -2.943752197507525),
        (0, 0, 128, 1, -0.844324408877658),
        (1, 0, 255, 49, 1.072394458906555),
        (0, 1, 256, 0, -0.137348345577399),
        (2023, 17, 52560000, 31, -1.517189836248128),
        (2**63 - 1, 99999, 1000, 7, 0.011283603800114),
    ],
)
def test_a_seed_keeps_its_meaning(seed, member, step, mode, value):
    assert draw_by_definition(seed, member, step, mode) == pytest.approx(value, abs=1e-14)
    got = SeededDraws(seed, member, 50).block(step // BLOCK)[step % BLOCK, mode]
    assert got == pytest.approx(value, abs=1e-14)


def test_replayed_draws_are_given_back_and_cannot_be_outrun():
    xi = np.random.default_rng(0).normal(size=(BLOCK + 5, 3))
    replayed = np.concatenate([ReplayedDraws(xi).block(index) for index in range(3)])
    assert np.array_equal(replayed[: len(xi)], xi)
    assert replayed.shape == (3 * BLOCK, 3) and np.isnan(replayed[len(xi) :]).all()
