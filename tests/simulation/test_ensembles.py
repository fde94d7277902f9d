import numpy as np
import pytest

from pqglu import BlowUpError, InputError, Simulation, open_run
from tests.simulation.runs import assert_same, contents, noisy_config, read, run


def ensemble(folder, basis, members=3, steps=20):
    return noisy_config(folder, basis, steps, ensemble={"members": members})


@pytest.fixture(scope="module")
def joint(tmp_path_factory, basis):
    return run(ensemble(tmp_path_factory.mktemp("joint"), basis)).config.output.directory


def test_a_member_alone_equals_the_same_member_of_a_joint_run(tmp_path, basis, joint):
    for member in (2, 0):
        run(ensemble(tmp_path, basis), member=member)
        assert_same(joint / f"member-00{member}", tmp_path / f"member-00{member}")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["member-000", "member-002"]
    psi = open_run(joint).psi
    assert psi.dims == ("member", "time", "layer", "y", "x")
    assert len(np.unique(psi[:, -1, 0, 5, 5])) == 3


def test_members_share_a_folder_at_once_but_not_with_a_joint_run(tmp_path, basis, joint):
    def meanwhile(model):
        run(ensemble(tmp_path, basis), member=1, overwrite=True)
        for member in (0, None):
            with pytest.raises(InputError, match="member-000 is in use"):
                Simulation(ensemble(tmp_path, basis), member=member, resume=True)

    first = Simulation(ensemble(tmp_path, basis), member=0, quiet=True)
    first.add_callback(meanwhile, every="1 yr", start="5 steps")
    first.run()
    for name in ("member-000", "member-001"):
        assert_same(joint / name, tmp_path / name)


def test_a_blow_up_spares_the_others_and_a_resume_continues_each(tmp_path, basis, joint):
    def upset(model):
        if simulation.member == 0:
            model.set_state(model.get("psi") * 1e12)
        if simulation.member == 2:
            simulation.stop()

    simulation = Simulation(ensemble(tmp_path, basis, members=4), quiet=True)
    simulation.add_callback(upset, every="1 yr", start="10 steps")
    assert not simulation.run()
    steps = {path.parent.name: read(path)["step"] for path in tmp_path.glob("*/restart.nc")}
    assert steps == {"member-001": 20, "member-002": 11}

    simulation = Simulation(ensemble(tmp_path, basis, members=4), resume=True, quiet=True)
    simulation.add_callback(upset, every="1 yr", start="10 steps")
    with pytest.raises(BlowUpError, match="1 of 4 members failed.\nmember 0: .*blew up"):
        simulation.run()
    assert read(tmp_path / "member-003/restart.nc")["step"] == 20

    run(ensemble(tmp_path, basis, members=4), resume=True)
    for name in ("member-000", "member-001", "member-002"):
        assert_same(joint / name, tmp_path / name)


def test_overwrite_leaves_no_member_of_a_larger_ensemble(tmp_path, basis):
    run(ensemble(tmp_path, basis, members=3, steps=1))
    run(ensemble(tmp_path, basis, members=2, steps=1), overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["member-000", "member-001"]


def test_every_member_is_checked_before_any_runs(tmp_path, basis):
    run(ensemble(tmp_path, basis, steps=1), member=2)
    before = contents(tmp_path)
    reseeded = ensemble(tmp_path, basis).with_values({"closure.seed": 6})
    for config, options, message in [
        (ensemble(tmp_path, basis), {}, "member-002 already holds a run"),
        (ensemble(tmp_path, basis), {"member": 3}, "there is no member 3"),
        (ensemble(tmp_path, basis), {"member": -1}, "no member -1"),
        (reseeded, {"resume": True}, "closure.seed"),
        (noisy_config(tmp_path, basis, 1), {"resume": True}, "holds an ensemble"),
    ]:
        with pytest.raises(InputError, match=message):
            run(config, **options)
    assert contents(tmp_path) == before
