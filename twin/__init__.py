"""The cell model, its agents, planning, scheduling and both engines."""
