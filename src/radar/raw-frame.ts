/** One frame of ADC samples. */
export interface RawFrame {
  readonly chirpCount: number;
  readonly rxCount: number;
  readonly sampleCount: number;
  readonly isReal: boolean;
  /** [chirp][rx][sample], interleaved as [I0, Q0, I1, Q1, …]. Q is zero in real data. */
  readonly samples: Float32Array | Float64Array;
}
