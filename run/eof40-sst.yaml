# STO-EOF at 40 km with the mixed layer: stationary noise.
# It needs two files in data/. To make them, from this folder:
#   pqglu run ref5km-sst.yaml
#   mkdir -p data && cp out/ref5km-sst/restart.nc data/state-sst.nc
#   pqglu calibrate out/ref5km-sst --dx 40km --output data/basis40-sst.nc
# Files from the paper's authors (github.com/matlong/qgcm_lu) are read as they are: name their
# lastday40_sst.nc as the initial file, and an ocludat file for this grid as the basis.
extends: det40-sst.yaml
initial: {file: data/state-sst.nc, regrid: true}
closure: {kind: eof, basis: data/basis40-sst.nc, seed: 1}
