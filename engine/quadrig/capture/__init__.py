"""What was recorded: cameras, footage, the timeline and the take."""
