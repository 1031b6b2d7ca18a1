"""Real people in the twin: their postures, where they reach, and the arms rerouted around them."""
