# A first look: seven years of DET and of STO-EOF-P at 40 km, from the state and the basis that come
# with pqglu, beside its 5 km reference. The time step is longer than the paper's 1200 s, which
# stays the noise's decorrelation time.
extends: paper.yaml
time: {duration: 7 yr}
closure: {seed: 1, tau: 1200 s}
output:
  snapshots: false
  statistics: {start: 4 yr}
study:
  data: data
  resolutions:
    40km: {time: {dt: 90 min}, physics: {a4: 5e11}}
  variants: {eof: false}
