"""What both engines take and return."""
