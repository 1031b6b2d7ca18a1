"""The `auto` method: which task goes to which station, and where the robots stand."""
