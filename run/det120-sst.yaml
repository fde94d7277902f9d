# DET at 120 km with the mixed layer, from rest. To start from the reference, whose mixed layer is
# 15 K warmer, add the `initial` line of eof120-sst.yaml.
extends: det120.yaml
mixed_layer:
  depth: 100 m
  layer_temperature: [287, 282, 276]  # K
  reference_temperature: 300.1692848  # K
  k2: 100                             # m2/s
  k4: 1e13                            # m4/s, as physics.a4
