# reference.yaml with a longer adjustment and record, to show what the shipped data owe to theirs.
extends: reference.yaml
study:
  spin_up: 3 yr
  calibration: {duration: 10 yr}
  reference:
    time: {duration: 10 yr}
