"""A line array under one code, with the signs of docs/conventions.md."""

import numpy as np

SPEED_OF_LIGHT_MPS = 299_792_458


class Radar:
    """`description` is a radar as the REST API takes it, and `code` is its [tx, chirp] matrix."""

    def __init__(self, description, code):
        self.description = description
        self.tx_lambda = np.array(description["txPositionsLambda"], float)
        self.rx_lambda = np.array(description["rxPositionsLambda"], float)
        self.code = code
        self.tx_count, self.chirp_count = code.shape

    @property
    def virtual_lambda(self):
        """The place of each TX-RX pair, TX by TX."""
        return (self.tx_lambda[:, None] + self.rx_lambda).ravel()

    def targets(self, range_bin, u, doppler_rad, power):
        """Columns of estimates as the API's targets, in metres too if the radar has units."""
        columns = {
            "rangeBin": np.rint(range_bin).astype(int),
            "azimuthDeg": np.degrees(np.arcsin(np.clip(u, -1, 1))),
            "dopplerRad": wrap(doppler_rad, 2 * np.pi),
            "power": power,
        }
        if "carrierHz" in self.description:
            carrier_hz, period_s = self.description["carrierHz"], self.description["chirpPeriodS"]
            rate_mps = columns["dopplerRad"] * SPEED_OF_LIGHT_MPS / (4 * np.pi * carrier_hz * period_s)
            # The Doppler shift is part of the beat frequency, and reads as range.
            coupling_m = rate_mps * carrier_hz / self.description.get("chirpSlopeHzPerS", np.inf)
            columns["rangeM"] = range_bin * self.description["rangeBinM"] - coupling_m
            columns["rangeRateMps"] = rate_mps
        rows = zip(*(np.asarray(column).tolist() for column in columns.values()))
        return [dict(zip(columns, row)) for row in rows]


def wrap(value, period):
    """Into −period/2 … period/2."""
    return (value + period / 2) % period - period / 2
