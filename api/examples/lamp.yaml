# A UR3 presses a bulb into its socket while a worker supplies it, after Xuan et al. 2023.
# From the paper: the arm, its 300 mm/s and 1300 mm/s², a 1.60 m worker walking at 0.54 m/s, and who
# does what. Dimensions, masses, capacities and the pressing time are ours. As it stands it refills in
# every cycle; `cotwin optimize replenish lamp --units 100` finds how seldom that need be.
format: 1
name: Lamp assembly

fixtures:
  - {name: table, size: [1.3, 0.8, 0.8], at: [0, 0, 0]}
  - {name: press-column, size: [0.08, 0.1, 0.35], at: [0.52, 0.25, 0.8]}
  - {name: trolley, size: [0.45, 0.6, 0.8], at: [-1.05, -0.85, 0]}
  - {name: rack, size: [0.4, 0.6, 0.7], at: [1.15, -0.9, 0]}

agents:
  - {name: worker, human: {height: 1.6, walk_speed: 0.54}, at: [0, -0.62, 0], yaw: 90}
  - name: arm
    robot: ur3
    tool: gripper
    speed: 0.3
    acceleration: 1.3
    at: [0, 0.2, 0.8]
    move: {x: [-0.1, 0.15], y: [0.1, 0.3]}

resources:
  - {name: pallet, size: [0.14, 0.14, 0.02], at: [-0.35, 0.05, 0.8], capacity: 9, move: {x: [-0.5, 0.3], y: [-0.3, 0.3], yaw: [0, 90]}}
  - {name: bulb-conveyor, size: [0.08, 0.3, 0.04], at: [-0.13, -0.15, 0.8], capacity: 6, move: {x: [-0.45, 0.3], y: [-0.24, 0.0]}}
  - {name: press, size: [0.12, 0.12, 0.04], at: [0.36, 0.25, 0.8]}
  - {name: out-conveyor, size: [0.1, 0.3, 0.04], at: [0.22, -0.08, 0.8], move: {x: [-0.3, 0.5], y: [-0.24, 0.0]}}
  - {name: socket-stock, size: [0.2, 0.2, 0.08], at: [-1.0, -0.72, 0.8], move: &trolley {x: [-1.15, -0.93], y: [-1.05, -0.65]}}
  - {name: bulb-stock, size: [0.2, 0.2, 0.08], at: [-1.0, -1.0, 0.8], move: *trolley}
  - {name: warehouse, size: [0.25, 0.3, 0.06], at: [1.12, -0.9, 0.7]}

sensors:
  - {name: kinect, at: [0.2, 1.9, 1.9], yaw: -95, pitch: -20}

parts:
  - {name: socket, size: [0.035, 0.035, 0.025], mass: 0.03}
  - {name: bulb, size: [0.03, 0.03, 0.045], mass: 0.02}

operations:
  - {name: load-socket, task: pick_place, part: socket, from: pallet, to: press, by: arm}
  - {name: load-bulb, task: pick_place, part: bulb, from: bulb-conveyor, to: press, by: arm, after: [load-socket]}
  - {name: hold-for-press, task: work, at: press, duration: 3, by: arm, after: [load-bulb]}
  - {name: unload, task: pick_place, part: socket, from: press, to: out-conveyor, by: arm, after: [hold-for-press]}
  - {name: refill-sockets, task: pick_place, part: socket, from: socket-stock, to: pallet, by: worker}
  - {name: refill-bulbs, task: pick_place, part: bulb, from: bulb-stock, to: bulb-conveyor, by: worker}
  - {name: store, task: pick_place, part: socket, from: out-conveyor, to: warehouse, by: worker, after: [unload]}
