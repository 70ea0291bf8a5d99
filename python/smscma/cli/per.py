"""`smscma per`: the burst link's packet error rate, through simulated air and radios."""

from .sweeping import command

add_arguments, run = command("per")
