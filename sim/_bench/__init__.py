"""The benchmark: recorded closed-loop steps, replayed through our methods and their peers."""
