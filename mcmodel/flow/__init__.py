"""Maximum flows and minimum cuts on real capacities."""
