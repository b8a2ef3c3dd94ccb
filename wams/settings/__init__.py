"""What a user can ask for, before it meets a grid: options, prices and a plan."""
