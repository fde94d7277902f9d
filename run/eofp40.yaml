# STO-EOF-P at 40 km: noise projected along isopycnals.
extends: eof40.yaml
closure: {kind: eof-p}
