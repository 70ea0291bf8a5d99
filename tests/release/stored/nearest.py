import numpy as np


class Sign:
    def __init__(self, system):
        self.users = system.users

    def detect(self, y, h, noise_var):
        return np.repeat(y[:, :1, 0].real > 0, self.users, axis=1)
