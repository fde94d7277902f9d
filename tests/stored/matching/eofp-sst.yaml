extends: det.yaml
initial: {file: ../../../run/data-sst/state120.nc}
closure: {kind: eof-p, basis: ../../../run/data-sst/basis120.nc, seed: 1}
mixed_layer:
  depth: 100
  layer_temperature: [287, 282, 276]
  reference_temperature: 300.1692848
  k2: 100
  k4: 1e13
