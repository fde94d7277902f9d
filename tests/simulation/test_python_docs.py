import re

from pqglu.config.output import FIELDS
from pqglu.variables import VARIABLES
from tests.support import ROOT, run_script


def test_the_examples_run_on_two_ranks(tmp_path):
    page = "".join((ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("python", "closures"))
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 5
    (tmp_path / "examples.py").write_text("\n".join(examples), encoding="utf-8")
    (tmp_path / "run").symlink_to(ROOT / "run")
    done = run_script("examples.py", ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_the_output_page_gives_each_fields_dimensions_and_units():
    page = (ROOT / "docs/output.md").read_text(encoding="utf-8")
    for name, variable in (VARIABLES | FIELDS).items():
        if variable.place and not name.endswith("_prev"):
            assert f"| `{name}` | {', '.join(variable.dimensions)} | {variable.units} |" in page
