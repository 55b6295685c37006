"""The day-ahead problem: which units to start and stop, and the prices that go with that."""
