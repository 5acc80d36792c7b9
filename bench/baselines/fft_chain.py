"""The usual processing of an FMCW MIMO radar, in single precision:

    range FFT → Doppler FFT → sum of the channels' powers → CFAR → angle FFT

Only the first three steps touch every sample. The rest work on the cells that cross the threshold.
"""

import numpy as np
from scipy import fft, optimize, special

from radar import wrap

FALSE_ALARM_RATE = 1e-6
"""Of one range-Doppler cell, and of one beam."""

SIDELOBE_RATIO = 10 ** (-31 / 10)
SIDELOBE_CELLS = 4
"""A Hann window's highest sidelobe lies 31.5 dB down, and past four cells all are under 48 dB."""

BEAM_SIDELOBE_RATIO = 10 ** (-8 / 20)
"""In magnitude. An untapered array's lie 13 dB down, and channel errors lift them by several more."""

BEAMS_PER_CELL = 4
NEIGHBOURS = np.array([[-1], [0], [1]])


class Tdm:
    """One transmitter a chirp, in turn. The Doppler FFT runs over the loops."""

    def __init__(self, radar):
        self.tx_count = radar.tx_count
        self.cell_count = radar.chirp_count // radar.tx_count

    def power_map(self, channel_power):
        return channel_power

    def is_unaliased(self, power, cells, bins):
        return np.ones(len(cells), bool)

    def snapshots(self, spectrum, cells, bins, doppler_rad):
        """[detection, TX, RX], less the phase that a target's motion adds from slot to slot."""
        slots = spectrum[cells, :, bins].reshape(len(cells), self.tx_count, spectrum.shape[1] // self.tx_count)
        motion = np.exp(-1j * doppler_rad[:, None] * np.arange(self.tx_count)).astype(np.complex64)
        return slots * motion[:, :, None]


class Ddm:
    """All transmitters at once, each one band further in Doppler. The last bands stay empty."""

    def __init__(self, radar):
        band_count = radar.description["code"].get("bands", radar.tx_count)
        if band_count <= radar.tx_count or radar.chirp_count % band_count:
            raise ValueError("Under DDM, the FFT chain needs more bands than transmitters, and bands that divide the chirps.")
        self.cell_count = radar.chirp_count
        self.band_starts = np.arange(0, self.cell_count, self.cell_count // band_count)
        self.tx_starts = self.band_starts[: radar.tx_count]

    def power_map(self, channel_power):
        """In each cell, the power of all transmitters if the first one's echo lies there."""
        twice = np.concatenate([channel_power, channel_power])
        return sum(twice[start : start + self.cell_count] for start in self.tx_starts)

    def is_unaliased(self, power, cells, bins):
        """An alias lies whole bands away, and so sums an empty band in place of an echo."""
        aliases = (cells + self.band_starts[1:, None]) % self.cell_count
        return power[cells, bins] > power[aliases, bins].max(axis=0)

    def snapshots(self, spectrum, cells, bins, doppler_rad):
        return spectrum[(cells[:, None] + self.tx_starts) % self.cell_count, :, bins[:, None]]


MULTIPLEXING = {"tdm": Tdm, "ddm": Ddm}


class FftChain:
    """For a TDM or DDM radar whose TX-RX pairs lie whole half wavelengths apart."""

    def __init__(self, radar, shape):
        family = radar.description["code"].get("family")
        if family not in MULTIPLEXING:
            raise ValueError('The FFT chain needs a code of the family "tdm" or "ddm".')
        self.radar = radar
        self.multiplexing = MULTIPLEXING[family](radar)
        self.angle_fft = AngleFft(radar.virtual_lambda)
        cell_count, sample_count = self.multiplexing.cell_count, shape[-1]
        # Both windows in one pass, over I and Q as plain floats.
        window = np.outer(hann(cell_count), hann(sample_count).repeat(2))
        self.window = window[:, None].astype(np.float32)
        self.buffer = np.empty((cell_count, np.prod(shape[:2]) // cell_count, 2 * sample_count), np.float32)
        self.threshold = cfar_threshold(len(radar.virtual_lambda), cell_count)
        self.median_over_channel_noise = special.gammaincinv(len(radar.virtual_lambda), 0.5)

    def __call__(self, adc):
        """Columns of range bin, u, Doppler and power, from complex64 [chirp, rx, sample]."""
        spectrum = self.range_doppler(adc)
        power = self.multiplexing.power_map(summed_power(spectrum))
        # The window ties neighbouring cells together, so every second one tells nearly as much.
        training = np.sort(power[::2].T, axis=1)
        medians = training[:, training.shape[1] // 2]
        cells, bins = self.detect(power, medians)
        cell_count, bin_count = power.shape

        range_bin = bins + hann_offset(power[cells, (bins + NEIGHBOURS) % bin_count] - medians[bins])
        cell = cells + hann_offset(power[(cells + NEIGHBOURS) % cell_count, bins] - medians[bins])
        doppler_rad = 2 * np.pi * wrap(cell, cell_count) / self.radar.chirp_count

        snapshots = self.multiplexing.snapshots(spectrum, cells, bins, doppler_rad)
        detection, u, beam_power = self.angle_fft(snapshots, medians[bins] / self.median_over_channel_noise)
        return range_bin[detection], u, doppler_rad[detection], beam_power

    def range_doppler(self, adc):
        """[Doppler cell, channel, range bin]. The next frame overwrites it."""
        np.multiply(adc.view(np.float32).reshape(self.buffer.shape), self.window, out=self.buffer)
        ranges = fft.fft(self.buffer.view(np.complex64), axis=2, overwrite_x=True)
        return fft.fft(ranges, axis=0, overwrite_x=True)

    def detect(self, power, medians):
        """Ordered-statistic CFAR along Doppler, then the peaks that are no sidelobe and no alias."""
        cell_count, bin_count = power.shape
        cells, bins = np.nonzero(power > self.threshold * medians)

        def along_doppler(steps):
            return power[(cells + steps[:, None]) % cell_count, bins].max(axis=0)

        def along_range(steps):
            return power[cells, (bins + steps[:, None]) % bin_count].max(axis=0)

        for along in along_doppler, along_range:
            is_peak = power[cells, bins] > along(np.array([-1, 1]))
            cells, bins = cells[is_peak], bins[is_peak]

        reach = np.arange(-SIDELOBE_CELLS, SIDELOBE_CELLS + 1)
        is_target = power[cells, bins] > SIDELOBE_RATIO * np.maximum(along_doppler(reach), along_range(reach))
        is_target &= self.multiplexing.is_unaliased(power, cells, bins)
        return cells[is_target], bins[is_target]


class AngleFft:
    """A zero-padded FFT across the virtual array. Pairs that share a place are averaged."""

    def __init__(self, virtual_lambda):
        places = 2 * (virtual_lambda - virtual_lambda.min())
        if not np.allclose(places, np.rint(places)):
            raise ValueError("The angle FFT needs TX-RX pairs that lie whole half wavelengths apart.")
        places = np.rint(places).astype(int)
        is_at = places[:, None] == np.arange(places.max() + 1)
        self.to_lattice = (is_at / np.maximum(is_at.sum(axis=0), 1)).astype(np.complex64)
        self.beam_count = fft.next_fast_len(BEAMS_PER_CELL * is_at.shape[1])
        # The power of a beam's noise is exponentially distributed.
        self.threshold = -np.log(FALSE_ALARM_RATE) * np.sum(self.to_lattice.real**2)

    def __call__(self, snapshots, channel_noise):
        """The snapshot, u and power of each peak that stands above both noise and sidelobes."""
        lattice = snapshots.reshape(len(snapshots), len(self.to_lattice)) @ self.to_lattice
        # An echo's phase falls with position, so the inverse transform peaks at +u.
        beams = np.abs(fft.ifft(lattice, self.beam_count, norm="forward"))
        before, after = np.roll(beams, 1, axis=1), np.roll(beams, -1, axis=1)
        highest = beams.max(axis=1, keepdims=True)
        sidelobes = np.where(beams < highest, BEAM_SIDELOBE_RATIO * highest, 0)
        is_strong = beams > sidelobes + np.sqrt(self.threshold * channel_noise)[:, None]
        at = snapshot, beam = np.nonzero(is_strong & (beams > before) & (beams >= after))
        vertex = (after[at] - before[at]) / (2 * (2 * beams[at] - before[at] - after[at]))
        return snapshot, wrap(2 * (beam + vertex) / self.beam_count, 2), beams[at] ** 2


def hann(length):
    return np.sin(np.pi * np.arange(length) / length) ** 2


def hann_offset(powers):
    """A tone's distance from its peak cell, from three powers less noise. Under a Hann window it is exact."""
    before, peak, after = np.sqrt(np.maximum(powers, 0))
    return 2 * (after - before) / (before + 2 * peak + after)


def summed_power(spectrum):
    """[cell, bin]: the power of all channels."""
    parts = spectrum.view(np.float32)
    squares = np.einsum("dcr,dcr->dr", parts, parts)
    return squares[:, ::2] + squares[:, 1::2]


def cfar_threshold(channel_count, cell_count):
    """The factor over the training cells' median that noise exceeds at FALSE_ALARM_RATE.

    The summed power of noise is gamma distributed, and the quantile at which the median of n cells
    falls is beta distributed. The rate is the mean over that quantile.
    """
    training_count = (cell_count + 1) // 2
    rank = training_count // 2 + 1
    edges = np.linspace(0, 1, 1001)
    weights = np.diff(special.betainc(rank, training_count + 1 - rank, edges))
    quantiles = (edges[:-1] + edges[1:]) / 2
    medians = special.gammaincinv(channel_count, quantiles)

    def excess(factor):
        return weights @ special.gammaincc(channel_count, factor * medians) - FALSE_ALARM_RATE

    return np.float32(optimize.brentq(excess, 1, 1000))
