"""What any run needs, whatever it solves: limits, cancellation, events, statistics, scheduling and files."""
