extends: fine.yaml
grid: {dx: 80 km}
time: {duration: 37 steps}
mixed_layer: {depth: 100, layer_temperature: [287, 282], reference_temperature: 300}
closure: {kind: eof-p, basis: basis.nc, seed: 7}
output:
  directory: coarse
  snapshots: {every: 15 steps, variables: [psi, sst]}
  statistics: {every: 4 steps, block: 24 steps}
  residuals: false
