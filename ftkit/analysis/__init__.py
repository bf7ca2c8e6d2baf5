"""Joins the logic and the dynamics into results."""
