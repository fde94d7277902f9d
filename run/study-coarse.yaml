# The coarse runs of docs/reproduction.md, from the states and bases that come with pqglu, scored
# against its reference. They are shorter than the paper's 120 years. Add a variant to score an idea
# of your own.
extends: study-paper.yaml
time: {duration: 20 yr}
output:
  snapshots: false
  checkpoint: {every: 5 yr}
  statistics: {start: 10 yr}
study:
  data: data
  resolutions:
    40km:
      time: {duration: 10 yr}
      output: {statistics: {start: 5 yr}, budget: {start: 8 yr}}
  variants:
    nodrift:
      closure: {kind: eof-p, drift: false}
      resolutions: [80km]
    conserving:
      closure: {kind: eof-p, form: energy-conserving}
