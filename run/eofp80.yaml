# STO-EOF-P at 80 km: noise projected along isopycnals.
extends: eof80.yaml
closure: {kind: eof-p}
