"""Universal Robots arms: models, kinematics, controller moves, tools and URDFs."""
