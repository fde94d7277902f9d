# DET at 80 km: no closure. It starts from rest. To start from the reference, as the paper does,
# add the `initial` line of eof80.yaml.
extends: paper.yaml
grid: {dx: 80 km}
physics: {a4: 5e12}
time: {dt: 1440 s}
output:
  snapshots: {every: 15 d}
