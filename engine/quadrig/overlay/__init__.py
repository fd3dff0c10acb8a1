"""The tracked body drawn over its footage."""
