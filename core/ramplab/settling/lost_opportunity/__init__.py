"""What each unit could have earned on its own."""
