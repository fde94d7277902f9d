# Two years in which the authors' year-90 state, refined from 40 km, regains its small eddies.
extends: ../../run/paper.yaml
initial: {file: ../../../shared/data/lastday40.nc, regrid: true}
time: {dt: 1200 s, duration: 2 yr}
output: {snapshots: false, statistics: {start: 0}}
