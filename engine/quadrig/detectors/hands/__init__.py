"""The hand network, and recorded hand keypoints."""
