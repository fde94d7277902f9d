# STO-EOF-P at 80 km: noise projected along isopycnals.
# eof80.yaml says how to get the two files that it needs.
extends: eof80.yaml
closure: {kind: eof-p}
