# STO-EOF at 120 km with the mixed layer: stationary noise, from the state and the basis that come
# with pqglu. To score it, in this folder:  pqglu compare data-sst/reference.nc out/eof120-sst
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday120_sst.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det120-sst.yaml
initial: {file: data-sst/state120.nc}
closure: {kind: eof, basis: data-sst/basis120.nc, seed: 1}
