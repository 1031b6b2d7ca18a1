# The worker of the lamp cell, who now and then reaches between its conveyors, where the arm passes.
# It is here to be recorded, in place of a real person: see `cotwin record --simulate` and `cotwin reroute`.
format: 1
name: Reaches into the lamp cell

fixtures:
  - {name: table, size: [1.3, 0.8, 0.8], at: [0, 0, 0]}

agents:
  - {name: worker, human: {height: 1.6, walk_speed: 0.54}, at: [0, -0.62, 0], yaw: 90}

resources:
  - {name: switch, size: [0.05, 0.05, 0.12], at: [0.04, -0.17, 0.8]}
  - {name: checklist, size: [0.2, 0.12, 0.02], at: [0.1, -0.85, 0.95]}

sensors:
  - {name: kinect, at: [0.2, 1.9, 1.9], yaw: -95, pitch: -20}

operations:
  - {name: press-switch, task: work, at: switch, duration: 3}
  - {name: tick-off, task: work, at: checklist, duration: 10, after: press-switch}
