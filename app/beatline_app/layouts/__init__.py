"""What the window shows, as values and as files. Nothing here needs a display."""
