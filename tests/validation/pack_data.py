"""Shrink a study's data folder, to ship it with the package.

usage: python tests/validation/pack_data.py STUDY_FOLDER TARGET HISTORY

Modes become 16-bit integers, and statistics and time coefficients float32, with 16 bits of
precision for the coefficients and the blocks' maps. States keep every bit. All are compressed.
Paths lose their folders, and HISTORY becomes each file's account of how it was made.
"""

import re
import sys
from pathlib import Path

import numpy as np

from pqglu.io.netcdf import add_variable, create_file, dimensions_of, get_text, open_file, set_text
from pqglu.stepping.variables import Variable

LARGEST = 32_000  # clear of netCDF's fill value for 16 bits, −32,767


def pack(source, target, study, history):
    def portable(text):
        return re.sub(r"(?<![\w.)])/(?:[^/\s]+/)+", "", text.replace(f"{study}/", ""))

    with open_file(source) as old:
        kind, configuration = get_text(old, "pqglu_kind"), get_text(old, "configuration")
        with create_file(target, kind, portable(configuration)) as new:
            for name, value in old.attrs.items():
                if name not in new.attrs:
                    is_text = isinstance(value, str | bytes)
                    new.attrs[name] = portable(get_text(old, name)) if is_text else value
            set_text(new, {"history": history})
            for name, dataset in old.items():
                if "units" in dataset.attrs:  # not a bare dimension
                    copy_variable(name, dataset, new, kind)


def copy_variable(name, dataset, file, kind):
    values, scale = dataset[()], None
    if name == "psi_mode":
        scale = np.abs(values).max() / LARGEST
        values = np.round(values / scale).astype(np.int16)
    elif name == "coefficient" or (kind == "diagnostics" and "x" in dimensions_of(dataset)[1:]):
        values = values.astype(np.float32)
        if name == "coefficient" or "block" in dimensions_of(dataset):
            values = ((values.view(np.uint32) + 0x80) & 0xFFFFFF00).view(np.float32)
    texts = (get_text(dataset, key) for key in ("units", "long_name"))
    variable, unlimited = Variable(name, dimensions_of(dataset), *texts), None in dataset.maxshape
    gzip = 6 if np.size(values) > 1000 else 0
    copy = add_variable(file, variable, values, unlimited=unlimited, compression=gzip)
    if scale:
        copy.attrs["scale_factor"] = scale


def main(study, target, history):
    for source in sorted(study.glob("data/*.nc")):
        pack(source, target / source.name, study.resolve(), history)
        print(f"{source.name}: {(target / source.name).stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])
