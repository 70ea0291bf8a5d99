"""`smscma access`: packets lost in grant-free slots, against SNR, senders or any other setting."""

from .sweeping import command

add_arguments, run = command("access")
