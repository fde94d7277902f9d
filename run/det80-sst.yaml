# DET at 80 km with the mixed layer, from rest. To start from the reference, whose mixed layer is
# 15 K warmer, add the `initial` line of eof80-sst.yaml.
extends: det80.yaml
mixed_layer:
  depth: 100 m
  layer_temperature: [287, 282, 276]  # K
  reference_temperature: 300.1692848  # K
  k2: 100                             # m2/s
  k4: 5e12                            # m4/s, as physics.a4
