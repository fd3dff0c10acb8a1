"""The steps that methods are made of: each joins measurements, cues and a solver."""
