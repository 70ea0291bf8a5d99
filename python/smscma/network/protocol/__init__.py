"""The network's logic. It counts time in slots, and knows nothing of samples.

The `Scheduler` gives a `Control` for each beacon. A `Client` answers that with `Segment`s, which
the scheduler takes. Either kind may be lost, or come any number of periods late.
"""
