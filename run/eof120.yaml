# STO-EOF at 120 km: stationary noise.
# It needs two files in data/. To make them, from this folder:
#   pqglu run ref5km.yaml
#   mkdir -p data && cp out/ref5km/restart.nc data/state.nc
#   pqglu calibrate out/ref5km --dx 120km --output data/basis120.nc
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday120.nc as the initial file, and ocludat120.nc as the basis.
extends: det120.yaml
initial: {file: data/state.nc, regrid: true}
closure: {kind: eof, basis: data/basis120.nc, seed: 1}
