"""What the user states. No solver in sight."""
