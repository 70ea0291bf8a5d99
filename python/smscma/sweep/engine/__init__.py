"""Runs Monte Carlo trials: it schedules their steps, stops them, and says when to save.

It knows no radio, and imports nothing that does.
"""
