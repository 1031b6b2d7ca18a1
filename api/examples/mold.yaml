# A worker and two UR10s build the halves of a two-plate mold, after Liau and Ryu 2022.
# From the paper: the arms at 100 mm/s, their three tools and the 15 s to change one, and 44 actions of
# nine types (13 in the cavity's 6 tasks, 31 in the core's 13). The actions themselves, the sizes, masses
# and durations are ours. As it stands the worker does everything: try `cotwin optimize allocate mold`.
format: 1
name: Two-plate mold

fixtures:
  - {name: table, size: [2.5, 1.3, 0.8], at: [0, 0, 0]}

agents:
  - {name: worker, human: {height: 1.78}, at: [0, -0.95, 0], yaw: 90}
  - {name: left, robot: ur10, speed: 0.1, tools: &tools [suction, gripper, screwdriver], tool_stand: left-stand, at: [-0.5, 0.45, 0.8]}
  - {name: right, robot: ur10, speed: 0.1, tools: *tools, tool_stand: right-stand, at: [0.5, 0.45, 0.8]}

resources:
  - {name: plate-rack, size: [0.44, 0.3, 0.06], at: [0, -0.42, 0.8]}
  - {name: cavity-jig, size: [0.44, 0.3, 0.06], at: [-0.5, -0.42, 0.8]}
  - {name: core-jig, size: [0.44, 0.3, 0.03], at: [0.5, -0.42, 0.8]}
  - {name: cavity-parts, size: [0.2, 0.2, 0.08], at: [-0.88, -0.42, 0.8]}
  - {name: core-parts, size: [0.2, 0.2, 0.08], at: [0.88, -0.42, 0.8]}
  - {name: left-stand, size: [0.16, 0.16, 0.15], at: [-0.85, -0.02, 0.8]}
  - {name: right-stand, size: [0.16, 0.16, 0.15], at: [0.85, -0.02, 0.8]}

parts:
  - {name: cavity-plate, size: [0.42, 0.28, 0.018], mass: 14}
  - {name: core-plate, size: [0.42, 0.28, 0.018], mass: 14}
  - {name: clamp-plate, size: [0.42, 0.28, 0.014], mass: 12}
  - {name: support-plate, size: [0.42, 0.28, 0.012], mass: 11}
  - {name: ejector-plate, size: [0.42, 0.2, 0.01], mass: 6.5}
  - {name: insert, size: [0.14, 0.1, 0.012], mass: 1.3}
  - {name: spacers, size: [0.2, 0.08, 0.014], mass: 1.8}
  - {name: ring, size: [0.1, 0.1, 0.008], mass: 0.4}
  - {name: strap, size: [0.16, 0.045, 0.008], mass: 0.4}
  - {name: bushes, size: [0.09, 0.045, 0.012], mass: 0.3}
  - {name: sprue, size: [0.045, 0.045, 0.012], mass: 0.15}
  - {name: pins, size: [0.09, 0.045, 0.008], mass: 0.2}
  - {name: springs, size: [0.09, 0.045, 0.008], mass: 0.1}
  - {name: screws, size: [0.07, 0.045, 0.008], mass: 0.1}

operations:
  - name: cavity-plate
    subassembly: cavity
    steps:
      - {task: pick_place, part: cavity-plate, from: plate-rack, to: cavity-jig, worker_duration: 12, type: A}
  - name: guide-bushes
    subassembly: cavity
    after: cavity-plate
    steps:
      - {task: pick_place, part: bushes, from: cavity-parts, to: cavity-jig, type: E}
      - {task: work, at: cavity-jig, duration: 8, type: H}
  - name: cavity-insert
    subassembly: cavity
    after: guide-bushes
    steps:
      - {task: pick_place, part: insert, from: cavity-parts, to: cavity-jig, type: E}
      - {task: work, at: cavity-jig, duration: 8, type: H}
  - name: top-clamp-plate
    subassembly: cavity
    after: cavity-insert
    steps:
      - {task: pick_place, part: clamp-plate, from: plate-rack, to: cavity-jig, worker_duration: 16, type: B}
      - {task: pick_place, part: screws, from: cavity-parts, to: cavity-jig, type: F}
      - {task: screw, at: cavity-jig, duration: 12, worker_duration: 30, type: G}
  - name: sprue
    subassembly: cavity
    after: top-clamp-plate
    steps:
      - {task: pick_place, part: sprue, from: cavity-parts, to: cavity-jig, type: E}
      - {task: work, at: cavity-jig, duration: 6, type: H}
  - name: location-ring
    subassembly: cavity
    after: sprue
    steps:
      - {task: pick_place, part: ring, from: cavity-parts, to: cavity-jig, type: D}
      - {task: pick_place, part: screws, from: cavity-parts, to: cavity-jig, type: F}
      - {task: screw, at: cavity-jig, duration: 8, worker_duration: 20, type: G}
  - name: core-plate
    subassembly: core
    steps:
      - {task: pick_place, part: core-plate, from: plate-rack, to: core-jig, worker_duration: 12, type: A}
  - name: core-insert
    subassembly: core
    after: core-plate
    steps:
      - {task: pick_place, part: insert, from: core-parts, to: core-jig, type: E}
      - {task: work, at: core-jig, duration: 8, type: H}
      - {task: screw, at: core-jig, duration: 8, worker_duration: 20, type: G}
  - name: guide-pins
    subassembly: core
    after: core-insert
    steps:
      - {task: pick_place, part: pins, from: core-parts, to: core-jig, type: E}
      - {task: work, at: core-jig, duration: 8, type: H}
  - name: support-plate
    subassembly: core
    after: guide-pins
    steps:
      - {task: pick_place, part: support-plate, from: plate-rack, to: core-jig, worker_duration: 16, type: B}
      - {task: work, at: core-jig, duration: 10, worker_duration: 20, type: I}
  - name: return-springs
    subassembly: core
    after: support-plate
    steps:
      - {task: pick_place, part: springs, from: core-parts, to: core-jig, type: D}
      - {task: work, at: core-jig, duration: 4, type: H}
  - name: retainer-plate
    subassembly: core
    after: return-springs
    steps:
      - {task: pick_place, part: ejector-plate, from: plate-rack, to: core-jig, worker_duration: 20, type: C}
      - {task: work, at: core-jig, duration: 10, worker_duration: 20, type: I}
  - name: return-pins
    subassembly: core
    after: retainer-plate
    steps:
      - {task: pick_place, part: pins, from: core-parts, to: core-jig, type: E}
      - {task: work, at: core-jig, duration: 8, type: H}
  - name: ejector-pins
    subassembly: core
    after: return-pins
    steps:
      - {task: pick_place, part: pins, from: core-parts, to: core-jig, type: E}
      - {task: work, at: core-jig, duration: 10, type: H}
  - name: ejector-plate
    subassembly: core
    after: ejector-pins
    steps:
      - {task: pick_place, part: ejector-plate, from: plate-rack, to: core-jig, worker_duration: 16, type: B}
      - {task: pick_place, part: screws, from: core-parts, to: core-jig, type: F}
      - {task: screw, at: core-jig, duration: 12, worker_duration: 30, type: G}
  - name: spacer-blocks
    subassembly: core
    after: ejector-plate
    steps:
      - {task: pick_place, part: spacers, from: core-parts, to: core-jig, type: D}
      - {task: pick_place, part: screws, from: core-parts, to: core-jig, type: F}
      - {task: screw, at: core-jig, duration: 8, worker_duration: 20, type: G}
  - name: stop-pins
    subassembly: core
    after: spacer-blocks
    steps:
      - {task: pick_place, part: pins, from: core-parts, to: core-jig, type: D}
      - {task: work, at: core-jig, duration: 4, type: H}
  - name: bottom-clamp-plate
    subassembly: core
    after: stop-pins
    steps:
      - {task: pick_place, part: clamp-plate, from: plate-rack, to: core-jig, worker_duration: 12, type: A}
      - {task: work, at: core-jig, duration: 10, worker_duration: 20, type: I}
      - {task: pick_place, part: screws, from: core-parts, to: core-jig, type: F}
      - {task: screw, at: core-jig, duration: 12, worker_duration: 30, type: G}
  - name: lifting-strap
    subassembly: core
    after: bottom-clamp-plate
    steps:
      - {task: pick_place, part: strap, from: core-parts, to: core-jig, type: D}
      - {task: pick_place, part: screws, from: core-parts, to: core-jig, type: F}
      - {task: screw, at: core-jig, duration: 6, worker_duration: 15, type: G}
