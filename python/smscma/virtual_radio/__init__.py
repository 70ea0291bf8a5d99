"""Radios without hardware: a process that plays the air, and the way in which blocks reach it."""
