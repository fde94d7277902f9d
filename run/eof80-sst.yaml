# STO-EOF at 80 km with the mixed layer: stationary noise, from the state and the basis that come
# with pqglu. To score it, in this folder:  pqglu compare data-sst/reference.nc out/eof80-sst
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday80_sst.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det80-sst.yaml
initial: {file: data-sst/state80.nc}
closure: {kind: eof, basis: data-sst/basis80.nc, seed: 1}
