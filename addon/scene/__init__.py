"""Building and reading what is in the scene: cameras, footage, the armature and its keys."""
