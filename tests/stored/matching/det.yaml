# The results in results.npz are for exactly these values, so this file extends none in run/.
grid: {lx: 3840 km, ly: 4800 km, dx: 120 km}
layers: {thickness: [350, 750, 2900], reduced_gravity: [0.025, 0.0125]}
physics: {f0: 9.37456e-5, beta: 1.7536e-11, a4: 1e13, ekman_depth: 2, slip: 0.2}
wind: {amplitude: 2e-5}
time: {dt: 1800 s, duration: 480 steps, filter: qgcm}
initial: {file: ../../../run/data/state120.nc}
