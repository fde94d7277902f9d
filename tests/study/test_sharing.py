"""The sharing of independent runs among ranks."""

from hypothesis import given
from hypothesis import strategies as st

from pqglu.parallel.tiles import Tiling
from pqglu.study.sharing import Job, share_out
from tests.support import small_config

CONFIG = small_config(**{"grid.ly": "2560 km", "time.duration": "100 steps"})


def jobs_of(lengths):
    return [Job(f"run{n}", CONFIG, step=100 - length) for n, length in enumerate(lengths)]


def test_the_longest_go_first():
    workers = share_out(jobs_of([10, 20, 30, 70, 40]), 2)
    assert [[100 - job.step for job in worker.jobs] for worker in workers] == [
        [70, 20],
        [40, 30, 10],
    ]


def test_spare_ranks_join_the_longest_run():
    assert [worker.ranks for worker in share_out(jobs_of([10, 90]), 4)] == [3, 1]


@given(st.lists(st.integers(0, 100), min_size=1, max_size=12), st.integers(1, 70))
def test_every_job_is_done_once_by_ranks_that_fit(lengths, ranks):
    jobs = jobs_of(lengths)
    workers = share_out(jobs, ranks)
    assert sorted(job.stage for worker in workers for job in worker.jobs) == sorted(
        j.stage for j in jobs
    )
    assert min(ranks, len(jobs)) <= sum(worker.ranks for worker in workers) <= ranks
    for worker in workers:
        assert worker.jobs and Tiling.choose(CONFIG.make_grid(), worker.ranks).px == 1
    longest, mean = max(job.seconds() for job in jobs), sum(job.seconds() for job in jobs) / ranks
    assert max(worker.seconds() for worker in workers) <= (longest + mean) * (1 + 1e-12)
