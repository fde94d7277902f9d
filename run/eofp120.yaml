# STO-EOF-P at 120 km: noise projected along isopycnals.
# eof120.yaml says how to get the two files that it needs.
extends: eof120.yaml
closure: {kind: eof-p}
