"""`smscma ber`: error rates against SNR, and against any other setting."""

from .sweeping import command

add_arguments, run = command("ber")
