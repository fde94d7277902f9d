extends: det.yaml
closure: {kind: eof, basis: ../../../run/data/basis120.nc, seed: 1}
