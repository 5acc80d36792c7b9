/** How fast a signature turns away from itself: |ŝ(0)ᴴ ŝ(δ)|² ≈ exp(−δᵀΛδ) for δ = (Δu, Δω). */
export interface Curvature {
  uu: number;
  uOmega: number;
  omegaOmega: number;
}

/** Λ_ij = Re(G_ij − G_i0 G_0j / G_00) / G_00, from a signature's own Gram block G. */
export function curvatureOf(gram: Float64Array): Curvature {
  const norm = gram[0];
  const [uRe, uIm, omegaRe, omegaIm] = [gram[2], gram[3], gram[4], gram[5]];
  return {
    uu: (gram[8] - (uRe * uRe + uIm * uIm) / norm) / norm,
    uOmega: (gram[10] - (uRe * omegaRe + uIm * omegaIm) / norm) / norm,
    omegaOmega: (gram[16] - (omegaRe * omegaRe + omegaIm * omegaIm) / norm) / norm,
  };
}
