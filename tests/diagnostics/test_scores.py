"""Scores against closed forms, and their sampling errors against repeated sampling."""

import numpy as np
import pytest

from pqglu.diagnostics.diagnosis import compare, diagnose
from pqglu.diagnostics.fields import at_nodes
from pqglu.diagnostics.file import write_statistics
from pqglu.diagnostics.jackknife import MOST_BLOCKS, group_blocks, standard_error
from pqglu.diagnostics.open_run import open_run
from pqglu.errors import InputError
from pqglu.grid import Grid
from tests.diagnostics import samples
from tests.diagnostics.samples import command, dataset, gyre, random_records
from tests.support import small_config

CONFIG = small_config()
SIGNS = np.array([1.0, -1.0] * 5)[:, None, None, None]  # mean 0 and variance 1, exactly


def gaussian(config, mean, deviation, shape=1.0):
    layers = np.ones((config.make_layers().count, *config.make_grid().shape()))
    return dataset((mean + deviation * SIGNS) * layers * shape, config)


def entropy(mean, deviation, true_mean, true_deviation):
    ratio = (true_deviation / deviation) ** 2
    return (((mean - true_mean) / deviation) ** 2 + ratio - 1 - np.log(ratio)) / 2


def test_two_known_gaussians():
    deviations = np.array([100.0, 200.0, 400.0])
    model = gaussian(CONFIG, 1500, deviations[:, None, None])
    scores = compare(gaussian(CONFIG, 1000, 300), model).isel(run=0)
    thickness = np.array([350, 750, 2900])
    weights = thickness / 4000
    assert scores["gre"] == pytest.approx(weights @ entropy(1500, deviations, 1000, 300), 1e-12)
    assert scores["rmse_mean"] == pytest.approx(weights @ thickness * 500e-6, 1e-12)
    assert scores["rmse_std"] == pytest.approx(weights @ (thickness * [200, 100, 100]) / 1e6, 1e-12)


def test_walls_that_never_move_do_not_spoil_the_entropy():
    config = small_config(**samples.ONE_LAYER)
    shape = gyre(config, 1, 1)
    scores = compare(gaussian(config, 10, 3, shape), gaussian(config, 12, 2, shape))
    assert scores["gre"].item() == pytest.approx(entropy(12, 2, 10, 3), 1e-12)
    assert scores["rmse_mean"].item() == pytest.approx(4000e-6 * 2 / 2, 1e-12)


def test_one_steady_node_makes_the_entropy_infinite(tmp_path, capsys):
    psi = random_records(CONFIG, 16)
    paths = tmp_path / "reference.nc", tmp_path / "steady.nc"
    write_statistics(diagnose(dataset(psi, CONFIG, "reference")), paths[0])
    psi[:, 1, 5, 5] = 0.1
    write_statistics(diagnose(dataset(psi, CONFIG, "steady")), paths[1])
    code, out, err = command(capsys, "compare", paths[0], paths[1], paths[0], "--json")
    steady, itself = samples.strict_json(out)
    assert code == 0 and "steady: The relative entropy is infinite" in err
    assert (steady["gre"], steady["gre_error"], steady["gre_infinite"]) == (None, None, True)
    assert steady["rmse_std"] > 0
    assert [itself[name] for name in ("rmse_mean", "rmse_std", "gre")] == [0, 0, 0]


def test_mixed_resolutions_and_three_kinds_of_reference(tmp_path, capsys):
    folder = samples.run(tmp_path / "fine")
    psi = open_run(folder)["psi"].values
    qgcm = samples.write_qgcm(tmp_path / "ocpo.nc", psi, CONFIG)
    write_statistics(diagnose(folder, map_dx="80 km"), tmp_path / "small.nc")
    (tmp_path / "basin.yaml").write_text(CONFIG.to_yaml())
    coarse = samples.run(tmp_path / "coarse", **{"grid.dx": "80 km"})

    theirs, ours = psi[..., ::2, ::2], open_run(coarse)["psi"].values
    thickness = np.array([350, 750, 2900])

    def mean(field):
        return np.trapezoid(np.trapezoid(field)) / 80

    def rmse(moment):
        error = moment(ours, axis=0) - moment(theirs, axis=0)
        return np.sqrt(mean(error**2)) @ thickness**2 / 4000e6

    moments = [moment(each, axis=0) for each in (ours, theirs) for moment in (np.mean, np.std)]
    # By the wind's symmetry ψ is only round-off on the walls and on the middle row.
    varying = np.delete(np.array(moments)[..., 1:-1, 1:-1], 4, axis=-2)
    gre = entropy(*varying).mean(axis=(1, 2)) @ thickness / 4000
    for reference in (folder, qgcm, tmp_path / "small.nc"):
        words = "compare", reference, coarse, "--json", "--config", tmp_path / "basin.yaml"
        (scores,) = samples.strict_json(command(capsys, *words)[1])
        assert scores["rmse_mean"] == pytest.approx(rmse(np.mean), 1e-9)
        assert scores["rmse_std"] == pytest.approx(rmse(np.std), 1e-9)
        assert scores["rmse_mean_error"] > 0
        assert scores["gre"] == pytest.approx(gre, 1e-9)


def test_grids_that_are_not_nested_are_interpolated():
    def plane(grid):
        return (1 + grid.x()) * (2 + grid.y()[:, None])

    fine, coarse = Grid(12, 18, 2.0), Grid(8, 12, 3.0)
    np.testing.assert_allclose(at_nodes(plane(fine), coarse), plane(coarse), rtol=1e-14)


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"grid.lx": "800 km"}, "800 x 800 km.*640 x 800 km"),
        (samples.ONE_LAYER, "layers of 4000 m"),
    ],
)
def test_another_basin_is_refused(other, cause):
    with pytest.raises(InputError, match=f"different basins.*{cause}"):
        compare(gaussian(CONFIG, 1, 1), gaussian(small_config(**other), 1, 1))


def test_errors_match_the_scatter_of_repeated_correlated_samples():
    config = small_config(**samples.ONE_LAYER, **{"grid.dx": "80 km"})
    random, shape = np.random.default_rng(1), gyre(config, 1, 1)[None]

    def sample(mean, deviation):
        draws = np.repeat(random.normal(mean, deviation, 20), 2)  # records come in equal pairs
        return dataset(draws[:, None, None, None] * shape, config, every=365 * 86400 / 4)

    scores = [compare(sample(0, 300), sample(1000, 100)) for _ in range(40)]
    for name in ("rmse_mean", "rmse_std"):
        scatter = np.std([each[name] for each in scores], ddof=1)
        claimed = np.sqrt(np.mean([each[f"{name}_error"] ** 2 for each in scores]))
        assert claimed == pytest.approx(scatter, rel=0.25)


def test_the_jackknife_is_unbiased_for_the_mean_of_unequal_blocks():
    counts = np.array([3, 10, 5, 2])
    sums = np.random.default_rng(0).normal(size=(4, 20000)) * np.sqrt(counts)[:, None]
    left_out = (sums.sum(axis=0) - sums) / (20 - counts[:, None])
    errors = standard_error(sums.sum(axis=0) / 20, left_out, counts)
    assert np.mean(errors**2) == pytest.approx(1 / 20, rel=0.02)


def test_blocks_are_grouped_evenly_and_a_stub_joins_its_neighbour():
    assert group_blocks([25, 24, 24, 1]) == [0, 1, 2, 2]
    assert group_blocks([24, 3]) == [0, 0]
    assert np.bincount(group_blocks([24] * 100)).tolist() == [100 // MOST_BLOCKS] * MOST_BLOCKS
