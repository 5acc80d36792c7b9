// The inner loops of the sidelobe scan, on interleaved samples. As small functions of their own
// they stay optimized when a rare branch of the scan is first taken.

export function energyOf(samples: Float64Array): number {
  let total = 0;
  for (let i = 0; i < samples.length; i++) total += samples[i] * samples[i];
  return total;
}

export function conjugateInPlace(samples: Float64Array): void {
  for (let i = 1; i < samples.length; i += 2) samples[i] = -samples[i];
}

/** powers[k] = scale · |spectrum[k]|² */
export function writePowers(
  powers: Float64Array,
  spectrum: Float64Array,
  scale: number,
): Float64Array {
  for (let k = 0, at = 0; k < powers.length; k++, at += 2) {
    powers[k] = scale * (spectrum[at] * spectrum[at] + spectrum[at + 1] * spectrum[at + 1]);
  }
  return powers;
}

/** The bins of a circular spectrum that top both their neighbours and the floor. */
export function peaksAbove(powers: Float64Array, floor: number): number[] {
  const bins: number[] = [];
  for (let k = 0, before = powers[powers.length - 1]; k < powers.length; before = powers[k++]) {
    const power = powers[k];
    if (power > floor && power >= before && power > powers[(k + 1) % powers.length]) bins.push(k);
  }
  return bins;
}

/** |Σ_n x[n]·exp(−jωn)|², by Horner's rule. */
export function powerAt(samples: Float64Array, dopplerRad: number): number {
  const [cos, sin] = [Math.cos(dopplerRad), -Math.sin(dopplerRad)];
  let re = 0;
  let im = 0;
  for (let at = samples.length - 2; at >= 0; at -= 2) {
    const turned = re * cos - im * sin;
    im = re * sin + im * cos + samples[at + 1];
    re = turned + samples[at];
  }
  return re * re + im * im;
}

/** Σ_n |x[n]|, which no bin of their spectrum exceeds. */
export function sumMagnitudes(samples: Float64Array): number {
  let total = 0;
  for (let at = 0; at < samples.length; at += 2) {
    total += Math.sqrt(samples[at] * samples[at] + samples[at + 1] * samples[at + 1]);
  }
  return total;
}
