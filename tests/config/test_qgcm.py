import re

import pytest

from pqglu.config import Config, load_config
from pqglu.config.qgcm import KEYS
from pqglu.errors import InputError
from pqglu.keys.sections import all_keys


@pytest.mark.parametrize(
    "name, text",
    [
        ("input.params", "!!\n 1.0D0\n"),
        ("gyres.txt", "!! Times\n 2.0D0    !! trun = length in years\n"),
        ("parameters_data.F", "      MODULE parameters\n      PARAMETER ( nxta = 8 )\n"),
    ],
)
def test_a_parameter_file_is_recognised_also_when_extended(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    (tmp_path / "a.yaml").write_text(f"extends: {name}")
    for given in (name, "a.yaml"):
        with pytest.raises(InputError, match=rf"(?s){name} is .* of Q-GCM.*dxo +grid.dx"):
            load_config(tmp_path / given)


def test_the_advice_names_real_keys():
    named = set(re.findall(r"\w+\.\w+", " ".join(KEYS.values())))
    assert named and named <= {".".join(key) for key, _ in all_keys(Config)}
