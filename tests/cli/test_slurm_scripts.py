"""What the scripts in slurm/ ask of SLURM, where one small cluster cannot show it."""

import os
import subprocess

import pytest

from tests.support import ROOT

# Each notes its words and its variables. `python` stands for pqglu's answers.
STAND_INS = {
    "sbatch": 'n=$(grep -c ^sbatch calls); read -ra ids <<<"$IDS"; echo "${ids[n - 1]:?}"',
    "scontrol": "",
    "scancel": "",
    "srun": "exit 75",
    "squeue": '[[ -n $SQUEUE_PARTITION ]] || echo "$STATE"',
    "sleep": "",
    "python": r'[[ $* == *step* ]] && echo 100 || printf "a\nb\nc\nd\n"',
}
CHAIN = "chain.sh", "fine.yaml", "coarse.yaml", "2"


@pytest.fixture
def call(tmp_path):
    """Runs a script, and gives its result and the commands that it gave."""
    (tmp_path / "out/logs").mkdir(parents=True)
    for name, body in STAND_INS.items():
        notes = f'echo {name} "$@" >>calls; env >{name}.env'
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{notes}\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def run(script, *words, **variables):
        env = {"PATH": f"{tmp_path}:{os.environ['PATH']}", **variables}
        command = ["bash", ROOT / "slurm" / script, *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=60
        )
        return done, (tmp_path / "calls").read_text().splitlines()

    return run


def test_a_job_inherits_nothing_of_the_job_that_submits_it(call, tmp_path):
    outer = ["SLURM_JOB_ID", "SLURM_MEM_PER_NODE", "SLURM_ARRAY_TASK_ID", "SLURM_RESTART_COUNT"]
    outer += ["SLURM_CPU_BIND", "SRUN_CPUS_PER_TASK", "PMI_SIZE", "PMIX_RANK"]
    users = ["SLURM_CONF", "SBATCH_ACCOUNT", "PMIX_MCA_gds"]
    done, _ = call("reference.sh", "fine.yaml", IDS="7", **dict.fromkeys(outer + users, "3"))
    assert done.returncode == 0, done.stderr
    passed = {line.partition("=")[0] for line in (tmp_path / "sbatch.env").read_text().split("\n")}
    assert passed & {*outer, *users} == {*users}


def test_a_chain_stays_on_the_cluster_of_its_first_job(call):
    done, calls = call(*CHAIN, IDS="7;far 8;far 9;far 10;far")
    later = [line for line in calls if line.startswith("sbatch")][1:]
    assert len(later) == 3 and all("--clusters=far" in line for line in later)
    assert "--dependency=afterok:7 " in later[0]
    assert calls[-1] == "scontrol --clusters=far release 7"
    assert "To stop: scancel --clusters=far 7 8 9 10" in done.stdout


@pytest.mark.parametrize(
    ("ids", "cancelled"),
    [("7;far", ["far 7"]), ("7;far 8;near", ["far 7", "near 8"])],
    ids=["refused", "split"],
)
def test_jobs_are_withdrawn_from_their_own_clusters(ids, cancelled, call):
    done, calls = call(*CHAIN, IDS=ids)
    assert done.returncode == 2 and "nothing is queued" in done.stderr
    withdrawn = [line for line in calls if line.startswith(("scancel", "scontrol"))]
    assert withdrawn == [f"scancel --clusters={job}" for job in cancelled]


@pytest.mark.parametrize(
    ("state", "requeued"),
    [("SIGNALING", True), ("SUSPENDED", True), ("COMPLETING", False), ("CANCELLED", False)],
)
def test_a_stopped_run_is_requeued_unless_its_job_is_ending(state, requeued, call):
    variables = {"SLURM_JOB_ID": "7", "SQUEUE_PARTITION": "another", "STATE": state}
    done, calls = call("run.sbatch", ROOT / "slurm", "out/fine", "fine.yaml", **variables)
    assert done.returncode == 75
    assert ("scontrol requeue 7" in calls) == requeued
