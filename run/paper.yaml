# The double gyre of Li, Deremble, Lahaye and Memin (JAMES 2023, doi 10.1029/2022MS003297).
# The other files extend this one. For another grid, change dx, a4 and dt together.
grid: {lx: 3840 km, ly: 4800 km, dx: 5 km}
layers:
  thickness: [350 m, 750 m, 2900 m]
  reduced_gravity: [0.025, 0.0125]  # m/s2
  density: 1000                     # kg/m3
physics:
  f0: 9.37456e-5                    # 1/s, at 40 degrees north
  beta: 1.7536e-11                  # 1/(m s)
  a4: 2e9                           # m4/s
  ekman_depth: 2 m
  slip: 0.2
wind: {amplitude: 2e-5}             # m2/s2
time: {dt: 600 s, duration: 120 yr, filter: qgcm}
output:
  snapshots: {every: 5 yr}
  statistics: {start: 20 yr, every: 15 d}
