"""The clearing problem: windows in, schedules and prices out."""
