# STO-EOF at 40 km: stationary noise.
# It needs two files in data/. To make them, from this folder:
#   pqglu run ref5km.yaml
#   mkdir -p data && cp out/ref5km/restart.nc data/state.nc
#   pqglu calibrate out/ref5km --dx 40km --output data/basis40.nc
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday40.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det40.yaml
initial: {file: data/state.nc, regrid: true}
closure: {kind: eof, basis: data/basis40.nc, seed: 1}
