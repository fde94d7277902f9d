# STO-EOF-P at 120 km: noise projected along isopycnals.
extends: eof120.yaml
closure: {kind: eof-p}
