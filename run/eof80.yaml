# STO-EOF at 80 km: stationary noise.
# It needs two files in data/. To make them, from this folder:
#   pqglu run ref5km.yaml
#   mkdir -p data && cp out/ref5km/restart.nc data/state.nc
#   pqglu calibrate out/ref5km --dx 80km --output data/basis80.nc
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday80.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det80.yaml
initial: {file: data/state.nc, regrid: true}
closure: {kind: eof, basis: data/basis80.nc, seed: 1}
