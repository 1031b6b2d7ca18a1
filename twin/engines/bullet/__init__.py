"""The PyBullet engine: URDFs stepped under gravity, parts really carried, its own distances."""
