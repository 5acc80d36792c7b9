"""The matched filter of a coded radar, in single precision: a beam, its code, and a Doppler FFT."""

import numpy as np
from scipy import fft

POINTS_PER_CELL = 2


class MatchedFilter:
    """Gives the highest point of each range bin, with no threshold and no fine search."""

    def __init__(self, radar, shape):
        # A cell is 1/aperture in u, which runs from −1 to 1.
        aperture_lambda = np.ptp(radar.virtual_lambda) + 0.5
        beam_count = round(2 * aperture_lambda * POINTS_PER_CELL)
        self.u, self.u_step = np.linspace(-1, 1, beam_count, endpoint=False, retstep=True)
        self.fft_size = POINTS_PER_CELL * radar.chirp_count
        self.doppler_step_rad = 2 * np.pi / self.fft_size

        def conjugate_steering(positions_lambda):
            return np.exp(2j * np.pi * self.u[:, None] * positions_lambda)

        # The code sends more toward some beams than others, so each is scaled to unit energy.
        decoders = conjugate_steering(radar.tx_lambda) @ radar.code.conj()
        decoders /= np.sqrt(len(radar.rx_lambda) * np.sum(np.abs(decoders) ** 2, axis=1))[:, None]
        self.decoders = decoders.astype(np.complex64)
        self.beamformer = conjugate_steering(radar.rx_lambda).astype(np.complex64)

    def __call__(self, cube):
        """Columns of range bin, u, Doppler and power, from complex64 [bin, rx, chirp]."""
        return (np.arange(len(cube)), *np.transpose([self.highest(samples) for samples in cube]))

    def highest(self, samples):
        """The u, Doppler and explained energy of the grid's best point, for one bin's [rx, chirp]."""
        beams = self.beamformer @ samples
        beams *= self.decoders
        magnitudes = np.abs(fft.fft(beams, self.fft_size))
        beam, cell = divmod(magnitudes.argmax(), self.fft_size)
        return self.u[beam], cell * self.doppler_step_rad, float(magnitudes[beam, cell]) ** 2
