# A first run: the wind spins up two gyres from rest, on the paper's 40 km grid.
extends: det40.yaml
time: {dt: 1 h, duration: 5 yr}
output:
  snapshots: {every: 30 d}
  statistics: false
