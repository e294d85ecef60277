"""Time indexes: parsing dates, inferring their frequency, and extending them into the future."""
