"""The public names of `smscma.sweep`. No other part of the sweep names a link or a plot."""
