"""Skeleton frames from a Kinect or a recording, the occupancy history, and the decision trees."""
