"""Distances between the shapes of moving bodies and the boxes of the scenery."""
