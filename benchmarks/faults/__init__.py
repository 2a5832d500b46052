"""A simulated day during which everything is killed in turn, and a checker of what came of it."""
