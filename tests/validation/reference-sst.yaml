# The study whose data/ folder, once through pack_data.py, is run/data-sst: reference.yaml with the
# mixed layer.
extends: ../../run/study-paper-sst.yaml
initial: {file: ../../../shared/data/lastday40_sst.nc, regrid: true}
study:
  spin_up: 1 yr
  calibration: {duration: 5 yr}
  reference:
    time: {dt: 1200 s, duration: 5 yr}
    output: {statistics: {start: 0, every: 5 d}}
  variants:  # one short run, to see that the products work
    det: false
    eof: false
    eofp:
      time: {duration: 1 yr}
      output: {statistics: {start: 0}}
      resolutions: [120km]
