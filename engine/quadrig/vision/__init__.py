"""Images in, measurements out."""
