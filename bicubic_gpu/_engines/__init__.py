"""What runs a plan: the shaders, the vector engine or the reference."""
