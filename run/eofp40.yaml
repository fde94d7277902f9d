# STO-EOF-P at 40 km: noise projected along isopycnals.
# eof40.yaml says how to get the two files that it needs.
extends: eof40.yaml
closure: {kind: eof-p}
