"""Runs and times the baselines on one thread, for bench/baselines.ts.

A request on standard input is a line of JSON, {method, radar, code, byteCount, seconds}, and then
one frame as a .npy file of that many bytes. The method runs on the frame once, and again until the
seconds are over. The reply is a line of JSON: {targets, wallMs, processorMs}, with the median run's
times. They leave out reading the frame, building the method's tables and writing the targets.
"""

import io
import json
import os
import sys
import time

# NumPy reads these as it loads.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1", VECLIB_MAXIMUM_THREADS="1")

import numpy as np

from fft_chain import FftChain
from matched_filter import MatchedFilter
from radar import Radar
from relax import Relax

METHODS = {"FFT chain": FftChain, "matched filter": MatchedFilter, "published RELAX": Relax}


def answer(request, frame):
    code = request["code"]
    radar = Radar(request["radar"], np.array(code["re"]) + 1j * np.array(code["im"]))
    method = METHODS[request["method"]](radar, frame.shape)
    end_s = time.perf_counter() + request["seconds"]
    runs_s = []
    while not runs_s or time.perf_counter() < end_s:
        wall_s, processor_s = time.perf_counter(), time.process_time()
        columns = method(frame)
        runs_s.append((time.perf_counter() - wall_s, time.process_time() - processor_s))
    wall_ms, processor_ms = 1000 * np.median(runs_s, axis=0)
    return {"targets": radar.targets(*columns), "wallMs": wall_ms, "processorMs": processor_ms}


def main():
    for line in sys.stdin.buffer:
        request = json.loads(line)
        frame = np.load(io.BytesIO(sys.stdin.buffer.read(request["byteCount"])))
        print(json.dumps(answer(request, np.ascontiguousarray(frame, np.complex64))), flush=True)


if __name__ == "__main__":
    main()
