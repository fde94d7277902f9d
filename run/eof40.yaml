# STO-EOF at 40 km: stationary noise, from the state and the basis that come with pqglu.
# To score it, in this folder:  pqglu compare data/reference.nc out/eof40
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday40.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det40.yaml
initial: {file: data/state40.nc}
closure: {kind: eof, basis: data/basis40.nc, seed: 1}
