"""The methods that the scheduler runs. Each is a generator of steps on one part."""
