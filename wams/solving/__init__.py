"""The frame that methods run in: their limits, what they report to, and their result."""
