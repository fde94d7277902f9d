# STO-EOF-P at 120 km with the mixed layer: noise projected along isopycnals.
# eof120-sst.yaml says how to get the two files that it needs.
extends: eof120-sst.yaml
closure: {kind: eof-p}
