"""A real SLURM of one node, on the loopback address, that shares nothing with the system's."""

import getpass
import ipaddress
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

PATIENCE = 300  # s, which only a failing test waits for
ENDED = {"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL", "OUT_OF_MEMORY"}
PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])

CONFIGURATION = """\
ClusterName=pqglu
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
TmpFS={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
MessageTimeout=60
BatchStartTimeout=60
MinJobAge=3600
MaxArraySize=101
NodeName=node NodeHostname={host} NodeAddr={address} CPUs=16 RealMemory=64000
PartitionName=all Nodes=node Default=YES State=UP
"""


class Cluster:
    def __init__(self, home):
        self.home = home
        inherited = ("SLURM", "SBATCH_", "SRUN_", "SQUEUE_", "SCANCEL_", "PMI", "OMPI_COMM_")
        self.env = {key: text for key, text in os.environ.items() if not key.startswith(inherited)}
        self.env |= {"SLURM_CONF": str(home / "slurm.conf"), "PATH": PATH}

    def __call__(self, *words):
        """The output of a command that must succeed."""
        words = [str(word) for word in words]
        done = subprocess.run(words, env=self.env, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, (words, done.stderr)
        return done.stdout.strip()

    def states(self, job):
        """Of a job, or of each task of an array."""
        return self("squeue", "-h", "--array", "--states=all", f"--jobs={job}", "-o", "%T").split()

    def field(self, job, name):
        return re.search(rf"\b{name}=(\S*)", self("scontrol", "show", "job", job))[1]

    def wait(self, condition, what):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, f"waited in vain for {what}"
            time.sleep(0.2)
        return result

    def outcome(self, job):
        """The states that a job ends in. Each of its requeues is released on the way."""

        def ended():
            self.release(job)
            states = self.states(job)
            return set(states) <= ENDED and states

        return self.wait(ended, f"the end of job {job}")

    def release(self, job):
        """Spare a requeued job the two minutes for which its old credential lasts."""
        waiting = self("squeue", "-h", "--array", "-t", "PD", f"--jobs={job}", "-o", "%i %r")
        for task in re.findall(r"^(\S+) BeginTime$", waiting, re.MULTILINE):
            # The node refuses a credential from the second in which it revoked the old one.
            if int(self.field(task, "Restarts")) and self._delay(task) > 5:
                self("scontrol", "update", f"JobId={task}", "StartTime=now+1")

    def _delay(self, task):
        eligible = time.strptime(self.field(task, "EligibleTime"), "%Y-%m-%dT%H:%M:%S")
        return time.mktime(eligible) - time.time()

    def processes(self):
        """All that were started with this cluster's configuration: daemons, jobs and ranks."""
        mark, found = f"SLURM_CONF={self.env['SLURM_CONF']}".encode(), []
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if mark in (folder / "environ").read_bytes().split(b"\0"):
                    found.append(int(folder.name))
        return found


@contextmanager
def running_cluster():
    programs = ("munged", "slurmctld", "slurmd", "sbatch", "setpriv", "ss")
    if missing := [name for name in programs if not shutil.which(name, path=PATH)]:
        pytest.skip(f"{', '.join(missing)} not found: run/test.sh --hpc installs them")
    # SLURM listens either on every address, or on that of the machine's name.
    address = socket.gethostbyname(socket.gethostname())
    if not ipaddress.ip_address(address).is_loopback:
        pytest.skip(f"this machine's name gives {address}, so SLURM cannot be kept to loopback")
    with ExitStack() as stack:
        # A socket's path must be short, and munged wants all the folders above it to be open.
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        home.chmod(0o711)
        cluster = Cluster(home)
        _configure(home, address)
        stack.callback(_end_stragglers, cluster)
        munge = [f"--{name}={home}/munge.{name}" for name in ("socket", "key-file", "pid-file")]
        munge += [f"--seed-file={home}/munge.seed", f"--origin={address}"]
        munged = stack.enter_context(_daemon(cluster, "munged", "--foreground", *munge))
        cluster.wait(lambda: munged() and (home / "munge.socket").exists(), "munged")
        controller = stack.enter_context(_daemon(cluster, "slurmctld", "-D"))
        log = home / "slurmctld.log"
        cluster.wait(lambda: controller() and "Running as primary" in log.read_text(), "slurmctld")
        node = stack.enter_context(_daemon(cluster, "slurmd", "-D", "-N", "node"))
        cluster.wait(lambda: node() and cluster("sinfo", "-h", "-o", "%T") == "idle", "slurmd")
        stack.callback(_empty_queue, cluster)
        yield cluster


def _configure(home, address):
    with socket.create_server((address, 0)) as one, socket.create_server((address, 0)) as other:
        ports = one.getsockname()[1], other.getsockname()[1]
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    text = CONFIGURATION.format(home=home, address=address, ports=ports, host=host, user=user)
    (home / "slurm.conf").write_text(text)
    (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    (home / "munge.key-file").touch(0o600)
    (home / "munge.key-file").write_bytes(os.urandom(128))
    (home / "state").mkdir()
    (home / "spool").mkdir()


@contextmanager
def _daemon(cluster, name, *options):
    """Gives a check that it still runs. It ends with this process, even one that is killed."""
    path = cluster.home / f"{name}.log"
    words = ["setpriv", "--pdeathsig", "TERM", name, *options]
    with path.open("w") as log:
        process = subprocess.Popen(
            words, env=cluster.env, stdout=log, stderr=log, start_new_session=True
        )

    def alive():
        assert process.poll() is None, path.read_text()
        return True

    try:
        yield alive
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        process.kill()
        process.wait()


def _empty_queue(cluster):
    if jobs := cluster("squeue", "-h", "-o", "%F").split():
        subprocess.run(["scancel", *set(jobs)], env=cluster.env, capture_output=True, timeout=60)
        cluster.wait(lambda: not cluster("squeue", "-h"), "an empty queue")


def _end_stragglers(cluster):
    for process in cluster.processes():
        with suppress(ProcessLookupError):
            os.kill(process, signal.SIGKILL)
