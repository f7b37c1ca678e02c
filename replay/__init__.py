"""Archived days as a live feed, and how well each policy would have flown them."""
