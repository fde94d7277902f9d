# STO-EOF at 120 km with the mixed layer: stationary noise.
# It needs two files in data/. To make them, from this folder:
#   pqglu run ref5km-sst.yaml
#   mkdir -p data && cp out/ref5km-sst/restart.nc data/state-sst.nc
#   pqglu calibrate out/ref5km-sst --dx 120km --output data/basis120-sst.nc
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday120_sst.nc as the initial file, and ocludat120.nc as the basis.
extends: det120-sst.yaml
initial: {file: data/state-sst.nc, regrid: true}
closure: {kind: eof, basis: data/basis120-sst.nc, seed: 1}
