"""The performer: skeleton, limits, proportions, kinematics, super-quadrics and attachments."""
