grid: {lx: 640 km, ly: 720 km, dx: 40 km}
layers: {thickness: [1000, 3000], reduced_gravity: 0.02}
physics: {f0: 1e-4, beta: 2e-11, a4: 5e11, ekman_depth: 2, slip: 0.2}
wind: {amplitude: 1e-4}
time: {dt: 1 h, duration: 50 d}
output:
  directory: fine
  snapshots: false
  residuals: {start: 10 d, every: 10 d, dx: 80 km}
