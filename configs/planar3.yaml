# Three links in a vertical plane, simulated, with a tool and a park pose.
# default.yaml shows the other settings.
#
#     armd run --config planar3.yaml
#     armd move 0.5 -0.3 0.2

version: 1

# The joints are shoulder, elbow and wrist. At zero the arm lies along x, and
# positive angles raise it. Limits that are not set below come from this file.
urdf: planar3.urdf

# A tool of 200 g, with its centre 2 cm beyond the tip.
payload: {mass: 0.2, center: [0.02, 0, 0]}

all_joints:
  armature: 0.02   # kg·m²: the rotor's inertia as the joint feels it
joints:
  wrist:
    armature: 0.005
    velocity: 120 deg/s   # slower than the URDF allows, for the tool's sake

# At shutdown the arm hangs straight down, so it does not fall as torque goes.
park: {shoulder: -90 deg, elbow: 0, wrist: 0}
