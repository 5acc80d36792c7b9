// A mixed-radix FFT of several sequences at once, one to each lane: four in f32, or two in f64. It
// works in place and decimates in frequency, so a table says which bin each output is.

/** One complex value of each sequence: the real parts, then the imaginary parts. */
export const ELEMENT_BYTES: usize = 32;

const SIN_60: f64 = 0.8660254037844386;

/** Stores (re + j·im) · (wRe + j·wIm). */
export function storeMultiplied<T>(at: usize, re: v128, im: v128, wRe: v128, wIm: v128): void {
  v128.store(at, v128.sub<T>(v128.mul<T>(re, wRe), v128.mul<T>(im, wIm)));
  v128.store(at, v128.add<T>(v128.mul<T>(re, wIm), v128.mul<T>(im, wRe)), 16);
}

/** Stores (re + j·im) times the single number at `twiddle`. */
export function storeTwiddled<T>(at: usize, re: v128, im: v128, twiddle: usize): void {
  const wRe = v128.load_splat<T>(twiddle);
  storeMultiplied<T>(at, re, im, wRe, v128.load_splat<T>(twiddle, sizeof<T>()));
}

// Each pass splits every block of radix · `part` bytes into `radix` blocks of `part` bytes. Element
// k of output block q is (Σ_p x[k + p·part] W_radix^pq) · twiddles[k][q − 1].

function radix2Pass<T>(x: usize, end: usize, part: usize, twiddles: usize): void {
  const step = 2 * sizeof<T>();
  for (; x < end; x += part) {
    for (let twiddle = twiddles, stop = x + part; x < stop; x += ELEMENT_BYTES, twiddle += step) {
      const aRe = v128.load(x);
      const aIm = v128.load(x, 16);
      const bRe = v128.load(x + part);
      const bIm = v128.load(x + part, 16);
      v128.store(x, v128.add<T>(aRe, bRe));
      v128.store(x, v128.add<T>(aIm, bIm), 16);
      storeTwiddled<T>(x + part, v128.sub<T>(aRe, bRe), v128.sub<T>(aIm, bIm), twiddle);
    }
  }
}

function radix3Pass<T>(x: usize, end: usize, part: usize, twiddles: usize): void {
  const step = 2 * sizeof<T>();
  const half = v128.splat<T>(<T>0.5);
  const sine = v128.splat<T>(<T>SIN_60);
  for (; x < end; x += 2 * part) {
    for (
      let twiddle = twiddles, stop = x + part;
      x < stop;
      x += ELEMENT_BYTES, twiddle += 2 * step
    ) {
      const b = x + part;
      const c = b + part;
      const sumRe = v128.add<T>(v128.load(b), v128.load(c));
      const sumIm = v128.add<T>(v128.load(b, 16), v128.load(c, 16));
      const turnRe = v128.mul<T>(sine, v128.sub<T>(v128.load(b, 16), v128.load(c, 16)));
      const turnIm = v128.mul<T>(sine, v128.sub<T>(v128.load(c), v128.load(b)));
      const restRe = v128.sub<T>(v128.load(x), v128.mul<T>(half, sumRe));
      const restIm = v128.sub<T>(v128.load(x, 16), v128.mul<T>(half, sumIm));
      v128.store(x, v128.add<T>(v128.load(x), sumRe));
      v128.store(x, v128.add<T>(v128.load(x, 16), sumIm), 16);
      storeTwiddled<T>(b, v128.add<T>(restRe, turnRe), v128.add<T>(restIm, turnIm), twiddle);
      storeTwiddled<T>(c, v128.sub<T>(restRe, turnRe), v128.sub<T>(restIm, turnIm), twiddle + step);
    }
  }
}

function radix4Pass<T>(x: usize, end: usize, part: usize, twiddles: usize): void {
  const step = 2 * sizeof<T>();
  for (; x < end; x += 3 * part) {
    for (
      let twiddle = twiddles, stop = x + part;
      x < stop;
      x += ELEMENT_BYTES, twiddle += 3 * step
    ) {
      const b = x + part;
      const c = b + part;
      const d = c + part;
      const evenRe = v128.add<T>(v128.load(x), v128.load(c));
      const restRe = v128.sub<T>(v128.load(x), v128.load(c));
      const evenIm = v128.add<T>(v128.load(x, 16), v128.load(c, 16));
      const restIm = v128.sub<T>(v128.load(x, 16), v128.load(c, 16));
      const oddRe = v128.add<T>(v128.load(b), v128.load(d));
      const turnIm = v128.sub<T>(v128.load(d), v128.load(b));
      const oddIm = v128.add<T>(v128.load(b, 16), v128.load(d, 16));
      const turnRe = v128.sub<T>(v128.load(b, 16), v128.load(d, 16));
      v128.store(x, v128.add<T>(evenRe, oddRe));
      v128.store(x, v128.add<T>(evenIm, oddIm), 16);
      storeTwiddled<T>(c, v128.sub<T>(evenRe, oddRe), v128.sub<T>(evenIm, oddIm), twiddle + step);
      storeTwiddled<T>(b, v128.add<T>(restRe, turnRe), v128.add<T>(restIm, turnIm), twiddle);
      storeTwiddled<T>(
        d,
        v128.sub<T>(restRe, turnRe),
        v128.sub<T>(restIm, turnIm),
        twiddle + 2 * step,
      );
    }
  }
}

/** All but the last pass of an FFT of `bytes` at x, by a list of radices that ends in 0. */
export function transform<T>(x: usize, bytes: usize, radices: usize, twiddles: usize): void {
  for (let part = bytes, radix = load<u32>(radices); radix != 0; radix = load<u32>(radices)) {
    part /= radix;
    if (radix == 4) radix4Pass<T>(x, x + bytes, part, twiddles);
    else if (radix == 3) radix3Pass<T>(x, x + bytes, part, twiddles);
    else radix2Pass<T>(x, x + bytes, part, twiddles);
    twiddles += (part / ELEMENT_BYTES) * (radix - 1) * 2 * sizeof<T>();
    radices += 4;
  }
}

/** The last pass, of radix 4, which has no twiddles. */
export function lastPass<T>(x: usize, end: usize): void {
  for (; x < end; x += 4 * ELEMENT_BYTES) {
    const evenRe = v128.add<T>(v128.load(x), v128.load(x, 64));
    const restRe = v128.sub<T>(v128.load(x), v128.load(x, 64));
    const evenIm = v128.add<T>(v128.load(x, 16), v128.load(x, 80));
    const restIm = v128.sub<T>(v128.load(x, 16), v128.load(x, 80));
    const oddRe = v128.add<T>(v128.load(x, 32), v128.load(x, 96));
    const turnIm = v128.sub<T>(v128.load(x, 96), v128.load(x, 32));
    const oddIm = v128.add<T>(v128.load(x, 48), v128.load(x, 112));
    const turnRe = v128.sub<T>(v128.load(x, 48), v128.load(x, 112));
    v128.store(x, v128.add<T>(evenRe, oddRe));
    v128.store(x, v128.add<T>(evenIm, oddIm), 16);
    v128.store(x, v128.add<T>(restRe, turnRe), 32);
    v128.store(x, v128.add<T>(restIm, turnIm), 48);
    v128.store(x, v128.sub<T>(evenRe, oddRe), 64);
    v128.store(x, v128.sub<T>(evenIm, oddIm), 80);
    v128.store(x, v128.sub<T>(restRe, turnRe), 96);
    v128.store(x, v128.sub<T>(restIm, turnIm), 112);
  }
}
