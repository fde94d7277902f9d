"""The public names, and what a run may import."""

import ast
import re
import subprocess
import sys

import pytest

import pqglu
from tests.support import ROOT, pqglu_cli


@pytest.mark.parametrize("name", sorted(set(pqglu.__all__) - {"__version__"}))
def test_each_public_name_is_there_and_documented(name):
    assert getattr(pqglu, name).__name__ == name
    assert any(name in page.read_text() for page in (ROOT / "docs").glob("*.md"))


def test_a_run_loads_no_analysis_stack_and_no_compiler(tmp_path):
    words = ["run", str(ROOT / "run/det120.yaml"), "--set", "time.duration=2 steps", "--overwrite"]
    assert pqglu_cli(*words, cwd=tmp_path).returncode == 0  # warms the cache
    code = f"import sys; from pqglu.cli import main; assert not main({words}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert "pqglu.kernels.sine" in loaded
    assert not {"xarray", "pandas", "matplotlib", "scipy.linalg", "numba.np.arraymath"} & {*loaded}


def test_a_grid_beyond_the_memory_is_refused_before_it_is_made(tmp_path):
    finer = "--set", "grid.dx=5", "--set", "physics.a4=0"
    done = pqglu_cli("run", ROOT / "run/det120.yaml", *finer, cwd=tmp_path)
    assert done.returncode == 2
    assert "grid.dx" in done.stderr and "this machine has" in done.stderr
    assert not list(tmp_path.iterdir())


def test_imports_point_down_the_documented_table():
    table = (ROOT / "docs/parallel.md").read_text().partition("Imports point down")[2]
    rows = [re.findall(r"`(\w+)(?:/|\.py)`", line) for line in table.splitlines()]
    level = {part: number for number, row in enumerate(rows) for part in row}
    for path in (ROOT / "pqglu").rglob("*.py"):
        part = path.relative_to(ROOT / "pqglu").parts[0].removesuffix(".py")
        if part.startswith("__"):
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "pqglu":
                used = {f"{node.module}.{name.name}".split(".")[1] for name in node.names}
                assert all(level[other] > level[part] for other in used - {part}), (path, used)
