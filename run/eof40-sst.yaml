# STO-EOF at 40 km with the mixed layer: stationary noise, from the state and the basis that come
# with pqglu. To score it, in this folder:  pqglu compare data-sst/reference.nc out/eof40-sst
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday40_sst.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det40-sst.yaml
initial: {file: data-sst/state40.nc}
closure: {kind: eof, basis: data-sst/basis40.nc, seed: 1}
