# The eddy-resolving reference, from rest: 90 years of spin-up, then the 10 years that the noise
# is learned from. The paper takes its statistics from a longer record. To go on to one:
#   pqglu run ref5km.yaml --resume --set time.duration='210 yr' --set output.residuals=false
extends: paper.yaml
time: {duration: 100 yr}
output:
  statistics: {start: 90 yr}
  residuals: {start: 90 yr, every: 1 d, dx: [40 km, 80 km, 120 km], filter_width: 200 km}
