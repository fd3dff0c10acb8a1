"""Upper-body tracking from an outline and skin, with or without depth, which `mono` and `stereo` share."""
