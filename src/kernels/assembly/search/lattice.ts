// The matched filter of a code that repeats after Q chirps, on virtual channels that lie on a lattice.
// Both of its sums are then FFTs: one over the repeats of each slot q, and one over the lattice.
//
// Transmitters of one height form a row, as in beam-grid.ts, whose tables this takes. But here a
// quad's lanes are four Doppler shifts, so each u has its own weights, in every lane.
import { highestBeam, rowCount, rows, rowSizes, vCount, weights, writeBeams } from "./beam-grid";
import { dopplerPowers, dopplerSpectrum } from "./doppler";
import { QUAD_BYTES } from "./quads";

/**
 * Y[f, q, r] = Σ_l w_n · X[r, n] · exp(−j2π fl / 2L) for n = Ql + q, as [f][q][four receivers].
 * @param samples X as `weighReceivers` leaves it.
 * @param chirpWeights w, one f32 for each chirp.
 * @param scratch Room for 2 · `length` quads.
 */
export function slotSpectra(
  samples: usize,
  chirpWeights: usize,
  period: usize,
  chirpCount: usize,
  rxQuadCount: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  scratch: usize,
  spectra: usize,
): void {
  const rowBytes = QUAD_BYTES * ((chirpCount + 3) & ~3);
  const spare = scratch + length * QUAD_BYTES;
  for (let q: usize = 0; q < period; q++) {
    for (let quad: usize = 0; quad < rxQuadCount; quad++, spectra += QUAD_BYTES) {
      let count: usize = 0;
      for (let n = q; n < chirpCount; n += period, count++) {
        const from = samples + quad * rowBytes + n * QUAD_BYTES;
        const weight = v128.load32_splat(chirpWeights + 4 * n);
        v128.store(scratch + count * QUAD_BYTES, f32x4.mul(weight, v128.load(from)));
        v128.store(scratch + count * QUAD_BYTES, f32x4.mul(weight, v128.load(from, 16)), 16);
      }
      dopplerSpectrum(scratch, count, length, radices, twiddles, slots, spare, spectra);
    }
  }
}

/** What `transpose` leaves: four quads, or four vectors `QUAD_BYTES` apart. */
const COLUMNS = memory.data(4 * 32, 16);

function transpose(a: v128, b: v128, c: v128, d: v128, out: usize): void {
  const abLow = f32x4.shuffle(a, b, 0, 4, 1, 5);
  const abHigh = f32x4.shuffle(a, b, 2, 6, 3, 7);
  const cdLow = f32x4.shuffle(c, d, 0, 4, 1, 5);
  const cdHigh = f32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(out, f64x2.shuffle(abLow, cdLow, 0, 2));
  v128.store(out, f64x2.shuffle(abLow, cdLow, 1, 3), 32);
  v128.store(out, f64x2.shuffle(abHigh, cdHigh, 0, 2), 64);
  v128.store(out, f64x2.shuffle(abHigh, cdHigh, 1, 3), 96);
}

/** A term is what one transmitter sends in one slot: two i32, the slot's offset in a spectrum and its own in the lattice. */
let terms: usize = 0;
let termCount: usize = 0;
/** Each receiver's offset in the lattice, padded with zeros to whole quads. */
let receivers: usize = 0;
let rxQuadCount: usize = 0;
/** The offset in the spectra of each Doppler shift, padded likewise. */
let dopplers: usize = 0;
let dopplerCount: usize = 0;
/** Each term's factor, as [four Doppler shifts][term] in quads. */
let factors: usize = 0;

/** All offsets are in bytes. */
export function setLattice(
  termsAt: usize,
  termsIn: usize,
  receiversAt: usize,
  rxQuads: usize,
  dopplersAt: usize,
  dopplersIn: usize,
  factorsAt: usize,
): void {
  terms = termsAt;
  termCount = termsIn;
  receivers = receiversAt;
  rxQuadCount = rxQuads;
  dopplers = dopplersAt;
  dopplerCount = dopplersIn;
  factors = factorsAt;
}

/** Sums the channels of some terms at their points of the lattice, at four Doppler shifts from `first` on. */
function gather(
  spectra: usize,
  first: usize,
  firstTerm: usize,
  count: usize,
  lattice: usize,
): void {
  const a = spectra + load<u32>(dopplers + 4 * first);
  const b = spectra + load<u32>(dopplers + 4 * first, 4);
  const c = spectra + load<u32>(dopplers + 4 * first, 8);
  const d = spectra + load<u32>(dopplers + 4 * first, 12);
  let factor = factors + ((first / 4) * termCount + firstTerm) * QUAD_BYTES;
  for (
    let term = terms + 8 * firstTerm, last = term + 8 * count;
    term < last;
    term += 8, factor += QUAD_BYTES
  ) {
    const wRe = v128.load(factor);
    const wIm = v128.load(factor, 16);
    const origin = lattice + load<u32>(term, 4);
    let receiver = receivers;
    for (
      let at = load<usize>(term), end = at + rxQuadCount * QUAD_BYTES;
      at < end;
      at += QUAD_BYTES
    ) {
      transpose(
        v128.load(a + at),
        v128.load(b + at),
        v128.load(c + at),
        v128.load(d + at),
        COLUMNS,
      );
      // prettier-ignore
      transpose(v128.load(a + at, 16), v128.load(b + at, 16), v128.load(c + at, 16),
        v128.load(d + at, 16), COLUMNS + 16);
      for (let y = COLUMNS; y < COLUMNS + 4 * QUAD_BYTES; y += QUAD_BYTES, receiver += 4) {
        const point = origin + load<u32>(receiver);
        const re = f32x4.sub(f32x4.mul(v128.load(y), wRe), f32x4.mul(v128.load(y, 16), wIm));
        const im = f32x4.add(f32x4.mul(v128.load(y), wIm), f32x4.mul(v128.load(y, 16), wRe));
        v128.store(point, f32x4.add(v128.load(point), re));
        v128.store(point, f32x4.add(v128.load(point, 16), im), 16);
      }
    }
  }
}

/**
 * Writes Σ_p V[row, p, ω] exp(−j2π kp / 2P) to `rows`, as [angle][row] in quads, where `slots` files
 * bin k, for the four Doppler shifts from `first` on. Of a lone row it writes only the power.
 */
export function latticeRows(
  spectra: usize,
  first: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  scratch: usize,
): void {
  const bytes = length * QUAD_BYTES;
  for (let row: usize = 0, term: usize = 0; row < rowCount; row++) {
    const count = load<usize>(rowSizes + 4 * row);
    memory.fill(scratch, 0, bytes);
    gather(spectra, first, term, count, scratch);
    const spare = scratch + bytes;
    const out = rows + row * QUAD_BYTES;
    if (rowCount == 1) dopplerPowers(scratch, length, length, radices, twiddles, slots, spare, out);
    else dopplerSpectrum(scratch, length, length, radices, twiddles, slots, spare, out);
    term += count;
  }
}

/** max_v P at one angle of `rows`. */
function highestAt(angle: usize, floor: f32): v128 {
  const sums = rows + angle * rowCount * QUAD_BYTES;
  const weight = weights + angle * (1 + vCount) * 16;
  if (rowCount > 1) return highestBeam(sums, weight, f32x4.splat(1), f32x4.splat(floor));
  return f32x4.mul(v128.load(weight), v128.load(sums));
}

/**
 * The image max_v P over the 2P angles, in the layout of peaks.ts. Values under the floor are rough.
 * @param scratch Room for 2 · `length` quads.
 * @param maxima Gets the image's maximum at each angle.
 */
export function latticeImage(
  spectra: usize,
  length: usize,
  radices: usize,
  twiddles: usize,
  slots: usize,
  scratch: usize,
  floor: f32,
  image: usize,
  maxima: usize,
): void {
  memory.fill(maxima, 0, 8 * length);
  for (let first: usize = 0; first < dopplerCount; first += 4) {
    latticeRows(spectra, first, length, radices, twiddles, slots, scratch);
    for (let angle: usize = 0; angle < 2 * length; angle++)
      v128.store(scratch + 16 * angle, highestAt(angle, floor));
    const lastColumn = COLUMNS + min<usize>(4, dopplerCount - first) * QUAD_BYTES;
    for (let quad: usize = 0; quad < length / 2; quad++) {
      const at = scratch + 64 * quad;
      transpose(v128.load(at), v128.load(at, 16), v128.load(at, 32), v128.load(at, 48), COLUMNS);
      let highest = v128.load(maxima + 16 * quad);
      let out = image + 16 * (quad * (dopplerCount + 1) + first);
      for (let column = COLUMNS; column < lastColumn; column += QUAD_BYTES, out += 16) {
        v128.store(out, v128.load(column));
        highest = f32x4.pmax(highest, v128.load(column));
      }
      v128.store(maxima + 16 * quad, highest);
    }
  }
}

/** Writes P at one angle of `rows` as [v][four Doppler shifts]. It takes two rows. */
export function latticeProfile(angle: usize, out: usize): void {
  writeBeams(rows + angle * rowCount * QUAD_BYTES, weights + angle * (1 + vCount) * 16, out);
}
