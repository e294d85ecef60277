"""Calendars: the time of each observation, and the times that follow."""
