"""OWAS and RULA from joint positions: (samples, joints, 3) in m, with z up."""
