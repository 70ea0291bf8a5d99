"""`smscma run`: a sweep of a user's own experiment."""

from .sweeping import command

add_arguments, run = command("run")
