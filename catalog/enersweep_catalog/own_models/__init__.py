"""A user's own function as a model: found, declared, tried once, and then run like a built-in one."""
