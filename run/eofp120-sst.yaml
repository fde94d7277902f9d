# STO-EOF-P at 120 km with the mixed layer: noise projected along isopycnals.
extends: eof120-sst.yaml
closure: {kind: eof-p}
