# The paper's whole protocol. It is a job for a cluster: `pqglu study study-paper.yaml --dry-run`
# shows how long it takes. paper.yaml gives the 5 km model, and for every run 120 years after the
# spin-up, with statistics from the last 100.
extends: paper.yaml
closure: {seed: 1}
study:
  spin_up: 90 yr
  calibration: {duration: 10 yr, every: 1 d, filter_width: 200 km, modes: 50}
  resolutions:
    40km: {time: {dt: 1200 s}, physics: {a4: 5e11}}
    80km: {time: {dt: 1440 s}, physics: {a4: 5e12}}
    120km: {time: {dt: 1800 s}, physics: {a4: 1e13}}
