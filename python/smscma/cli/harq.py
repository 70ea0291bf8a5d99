"""`smscma harq`: throughput, lost packets and mean attempts with retransmissions."""

from .sweeping import command

add_arguments, run = command("harq")
