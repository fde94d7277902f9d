# STO-EOF-P at 80 km with the mixed layer: noise projected along isopycnals.
extends: eof80-sst.yaml
closure: {kind: eof-p}
