# A first look: six years of DET and of STO-EOF-P at 80 km, from the state and the basis that come
# with pqglu, beside its 5 km reference.
extends: paper.yaml
time: {duration: 6 yr}
closure: {seed: 1}
output:
  snapshots: false
  statistics: {start: 2 yr}
study:
  data: data
  resolutions:
    80km: {time: {dt: 1440 s}, physics: {a4: 5e12}}
  variants: {eof: false}
