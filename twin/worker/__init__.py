"""A worker: body, postures, stances, walking, and MTM-style times."""
