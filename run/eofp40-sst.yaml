# STO-EOF-P at 40 km with the mixed layer: noise projected along isopycnals.
# eof40-sst.yaml says how to get the two files that it needs.
extends: eof40-sst.yaml
closure: {kind: eof-p}
