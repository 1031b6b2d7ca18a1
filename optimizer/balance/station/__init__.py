"""The schedule inside one station."""
