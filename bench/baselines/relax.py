"""RELAX as Shang and Cheng publish it (see docs/paper.md), with SciPy's SLSQP for their fmincon."""

import numpy as np
from scipy import optimize

from matched_filter import MatchedFilter

CONVERGENCE = 1e-3
"""The paper's "practical convergence": the cost's relative change over one cycle."""

MAX_TARGETS = 32


class Relax:
    """Fits each range bin alone. The Bayesian information criterion picks the number of targets."""

    def __init__(self, radar, shape):
        self.grid = MatchedFilter(radar, shape)
        self.steps = np.array([self.grid.u_step, self.grid.doppler_step_rad])
        self.code = radar.code
        # How the phase of each element grows with u, and that of each chirp with the Doppler shift.
        self.tx_slope = -2j * np.pi * radar.tx_lambda
        self.rx_slope = -2j * np.pi * radar.rx_lambda
        self.chirp_slope = 1j * np.arange(radar.chirp_count)

    def __call__(self, cube):
        """Columns of range bin, u, Doppler and power, from [bin, rx, chirp]."""
        rows = [
            (range_bin, *point, energy(echo))
            for range_bin, samples in enumerate(cube)
            for point, echo in self.fit_bin(samples)
        ]
        return np.reshape(rows, (-1, 4)).T

    def fit_bin(self, samples):
        """Each target's (u, Doppler) and its echo."""
        # BIC, for four real parameters a target among two real numbers a sample.
        required_ratio = np.exp(2 * np.log(2 * samples.size) / samples.size)
        targets, residual = [], samples.astype(complex)
        while len(targets) < MAX_TARGETS:
            more, smaller = self.add_target(targets, residual)
            if energy(residual) <= required_ratio * energy(smaller):
                break
            targets, residual = more, smaller
        return targets

    def add_target(self, targets, residual):
        """The paper's step K: a new target, then each one again in turn until the cost settles."""
        targets = [*targets, (None, 0)]
        turns = np.roll(np.arange(len(targets)), 1)
        while True:
            cost = energy(residual)
            for k in turns:
                others_removed = residual + targets[k][1]
                targets[k] = self.fit_target(others_removed)
                residual = others_removed - targets[k][1]
            if cost - energy(residual) <= CONVERGENCE * cost:
                return targets, residual

    def fit_target(self, samples):
        """The best single target: the grid's highest point, then a fine search within a step of it."""
        *start, grid_energy = self.grid.highest(samples.astype(np.complex64))

        def loss(offset):
            explained, gradient = self.explained_energy(samples, *(start + offset * self.steps))
            return -explained / grid_energy, -gradient * self.steps / grid_energy

        search = optimize.minimize(loss, np.zeros(2), jac=True, method="SLSQP", bounds=[(-1, 1)] * 2, tol=1e-9)
        u, doppler_rad = start + search.x * self.steps
        slow_time = (np.exp(self.tx_slope * u) @ self.code) * np.exp(self.chirp_slope * doppler_rad)
        signature = np.exp(self.rx_slope * u)[:, None] * slow_time
        return (u, doppler_rad), signature * (np.vdot(signature, samples) / energy(signature))

    def explained_energy(self, samples, u, doppler_rad):
        """|sᴴx|² / ‖s‖² for the signature s at a point, and its gradient in u and Doppler."""
        tx, rx = np.exp(self.tx_slope * u), np.exp(self.rx_slope * u)
        sent, sent_by_u = tx @ self.code, (self.tx_slope * tx) @ self.code
        unshifted = samples * np.exp(-self.chirp_slope * doppler_rad)
        beam, beam_by_u = rx.conj() @ unshifted, (self.rx_slope * rx).conj() @ unshifted

        response = np.vdot(sent, beam)
        response_by_u = np.vdot(sent_by_u, beam) + np.vdot(sent, beam_by_u)
        response_by_doppler = np.vdot(self.chirp_slope * sent, beam)
        sent_energy = energy(sent)
        explained = abs(response) ** 2 / (len(rx) * sent_energy)
        log_by_u = (response_by_u / response - np.vdot(sent, sent_by_u) / sent_energy).real
        log_by_doppler = (response_by_doppler / response).real
        return explained, 2 * explained * np.array([log_by_u, log_by_doppler])


def energy(values):
    return np.vdot(values, values).real
