# The 5 km run behind run/data/reference-train.nc. It goes on from reference-adjust.yaml.
extends: reference-adjust.yaml
initial: {file: ../../out/reference-adjust/restart.nc, regrid: false}
time: {duration: 15 yr}
output:
  statistics: {start: 0, every: 5 d}
  residuals: {every: 1 d, dx: [40 km, 80 km, 120 km], filter_width: [200 km, 360 km]}
