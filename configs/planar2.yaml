# Two links in a vertical plane, simulated: the smallest useful configuration.
# default.yaml shows the other settings.
#
#     armd run --config planar2.yaml
#     armd move 0.5 -0.3

version: 1

# The joints are shoulder and elbow. At zero the arm lies along x, and positive
# angles raise it. Limits that are not set below come from this file.
urdf: planar2.urdf

all_joints:
  armature: 0.02   # kg·m²: the rotor's inertia as the joint feels it
