"""One subpackage per problem, each with a `solve`; `engine` holds what they share."""
