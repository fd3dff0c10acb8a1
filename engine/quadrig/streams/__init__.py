"""What live capture reads and writes: cameras and replays coming in, recordings and VMC going out."""
