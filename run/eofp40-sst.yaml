# STO-EOF-P at 40 km with the mixed layer: noise projected along isopycnals.
extends: eof40-sst.yaml
closure: {kind: eof-p}
