"""Awkward tilings on real ranks: what every rank saw in one launch of ranks_script.py."""

import json

import pytest

from tests.parallel import ranks_script
from tests.support import run_script

TILINGS = [tiling for tilings in ranks_script.ROUNDS for tiling in tilings]


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranks")
    done = run_script(ranks_script.__file__, folder, ranks=9, timeout=400)
    assert done.returncode == 0, done.stderr
    return [json.loads(path.read_text()) for path in folder.iterdir()]


@pytest.fixture(params=TILINGS, ids=lambda tiling: "{} x {} tiles, {} x {} cells".format(*tiling))
def ranks(request, launch):
    reports = [theirs[str(request.param)] for theirs in launch if str(request.param) in theirs]
    assert len(reports) == request.param[0] * request.param[1]
    return reports


def the_same_on_all(ranks, key):
    assert all(rank[key] == ranks[0][key] for rank in ranks)
    return ranks[0][key]


def test_an_exchange_fills_the_halos_and_their_corners_and_nothing_else(ranks):
    assert the_same_on_all(ranks, "halos")


def test_steps_with_noise_and_the_mixed_layer_equal_those_on_one_rank(ranks):
    assert all(difference < 1e-11 for difference in the_same_on_all(ranks, "differences"))


def test_the_energy_budget_equals_that_on_one_rank(ranks):
    assert all(rank["budget"] < 1e-10 for rank in ranks)


def test_every_closure_equals_that_on_one_rank(ranks):
    assert all(rank["closures"] < 1e-11 for rank in ranks)


def test_a_closures_normal_draws_do_not_depend_on_the_tiles(ranks):
    assert the_same_on_all(ranks, "normals")


def test_one_ranks_request_to_stop_reaches_all_in_the_same_step(ranks):
    assert the_same_on_all(ranks, "stop") == [False, False, True]


def test_a_failure_on_one_rank_is_raised_on_all(ranks):
    assert "blew up at step 3" in the_same_on_all(ranks, "blow-up")
    assert "along the walls" in the_same_on_all(ranks, "leak")
    assert the_same_on_all(ranks, "error") == "only here"


def test_a_step_that_blew_up_leaves_no_nan_for_the_next(ranks):
    assert the_same_on_all(ranks, "after blow-up") is None


def test_reductions_give_every_rank_the_same_bits(ranks):
    assert the_same_on_all(ranks, "sum") == pytest.approx(0.05 * len(ranks) * (len(ranks) + 1))
    assert the_same_on_all(ranks, "max") == "nan"
