"""Running a user's class in place of one of our components."""
