"""`pqglu init`."""

from pqglu.cli import main
from tests.support import ROOT, pqglu_cli


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.yaml")}


def test_two_ranks_write_the_files_of_run_once(tmp_path):
    done = pqglu_cli("init", tmp_path / "my runs", ranks=2)
    assert (done.returncode, done.stdout.count("Try:")) == (0, 1)
    assert contents(tmp_path / "my runs") == contents(ROOT / "run")
    assert "eofp120-sst.yaml" in contents(tmp_path / "my runs")


def test_an_edited_file_is_replaced_only_when_asked(tmp_path, capsys):
    (tmp_path / "paper.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 2
    assert "paper.yaml" in capsys.readouterr().err
    assert contents(tmp_path) == {"paper.yaml": b"mine"}
    assert main(["init", str(tmp_path), "--overwrite"]) == 0
    assert contents(tmp_path) == contents(ROOT / "run")
    assert main(["init", str(tmp_path)]) == 0


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    assert main(["init", str(tmp_path / "file")]) == 2
