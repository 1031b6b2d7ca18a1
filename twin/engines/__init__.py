"""The two engines that score a timeline, and what they have in common."""
