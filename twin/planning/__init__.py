"""From a design to a timeline: the scenery, the agents' motions, and the scheduler."""
