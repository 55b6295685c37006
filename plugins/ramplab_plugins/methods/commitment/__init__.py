"""Methods that price a unit commitment."""
