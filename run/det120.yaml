# DET at 120 km: no closure. It starts from rest. To start from the reference, as the paper does,
# add the `initial` line of eof120.yaml.
extends: paper.yaml
grid: {dx: 120 km}
physics: {a4: 1e13}
time: {dt: 1800 s}
output:
  snapshots: {every: 15 d}
