"""From typed rows of any shape to events plus observation windows."""
