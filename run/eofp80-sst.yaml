# STO-EOF-P at 80 km with the mixed layer: noise projected along isopycnals.
# eof80-sst.yaml says how to get the two files that it needs.
extends: eof80-sst.yaml
closure: {kind: eof-p}
