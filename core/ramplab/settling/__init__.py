"""From schedules and prices to money."""
