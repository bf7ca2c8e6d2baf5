"""Means over the mission, of tops and of measures."""
