# The paper's protocol in a few minutes on two cores, on a basin of half the width and length.
# 15 km cells resolve the first deformation radius, 39 km. The stronger wind makes the inertial
# boundary layer (31 km) wider than the viscous one (18 km), so the jet separates and sheds eddies.
# Long Rossby waves cross the basin in 2.3 and 7 years, which the spin-up outlasts.
extends: paper.yaml
grid: {lx: 1920 km, ly: 2400 km, dx: 15 km}
physics: {a4: 3e10}
wind: {amplitude: 4e-5}
time: {dt: 1 h, duration: 25 yr}
closure: {seed: 1}
output:
  snapshots: false
  checkpoint: {every: 5 yr}
  statistics: {start: 5 yr, every: 15 d, block: 2 yr}
study:
  spin_up: 10 yr
  reference:
    time: {duration: 12 yr}
    output: {statistics: {start: 0}, checkpoint: {every: 1 yr}}
  calibration: {duration: 6 yr, every: 3 d}
  resolutions:
    60km: {time: {dt: 2 h}, physics: {a4: 2e12}}
    120km: {time: {dt: 3 h}, physics: {a4: 1e13}}
