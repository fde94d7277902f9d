# DET at 40 km: no closure. It starts from rest. To start from the reference, as the paper does,
# add the `initial` line of eof40.yaml.
extends: paper.yaml
grid: {dx: 40 km}
physics: {a4: 5e11}
time: {dt: 1200 s}
output:
  snapshots: {every: 15 d}
