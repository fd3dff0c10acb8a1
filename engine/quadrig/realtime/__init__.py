"""Live capture: pair the cameras' pictures as they arrive, track the newest, and say what is happening."""
