const MIB = 1024 * 1024;

/** The largest sizes that one radar, frame or request may have. */
export const LIMITS = {
  tx: 32,
  rx: 32,
  chirps: 4096,
  rangeBins: 4096,
  targetsPerBin: 64,
  targetsPerRequest: 4096,
  apertureLambda: 256,
  /** Resolution cells over azimuth and elevation together. */
  angleCells: 16_384,
  /** Of an image's cut, either way. At 90° it would shrink to one direction. */
  cutElevationDeg: 89.9,
  /** Of one channel, either way. */
  delayBins: 32,
  /** Counted after decompression. */
  frameBytes: 64 * MIB,
  /** A frame's file, with room for its header. */
  fileBytes: 64 * MIB + 64 * 1024,
  /** JSON is slow to parse. This much holds the largest code at 26 characters a number. */
  jsonBytes: 8 * MIB,
  /** Complex samples in a JSON reply, at some 40 bytes each. */
  jsonReplySamples: 2 ** 20,
  /** Multiplications for the Cramér-Rao bounds of one request: some seconds. */
  boundOperations: 4e9,
  /** Squares of samples, summed over a bin, must stay finite in double precision. */
  sampleMagnitude: 1e100,
} as const;

/** What one server takes on at a time. docs/operation.md says what a client sees past them. */
export const SERVER_LIMITS = {
  radars: 1024,
  /** TX × chirps, summed over all radars: 16 of the largest code. */
  codeElements: 16 * LIMITS.tx * LIMITS.chirps,
  /** Besides a radar's configured code and its newest proposal. */
  codesPerRadar: 256,
  connections: 4096,
  streams: 1024,
  /** Of all requests and stream frames that are being read, wait or run. */
  uploadBytes: 256 * MIB,
  /** For one radar, or one route that needs no radar. */
  uploadsPerOwner: 64,
  /** Of stream messages that have not been admitted yet. */
  streamBytes: 128 * MIB,
  /** Of the parts of frames that have not been answered. */
  openFrameBytes: 256 * MIB,
  /** Of each radar's recent frames and their results, which are kept for images. */
  keptFrameBytes: 128 * MIB,
  /** Of those kept frames that no hold reaches. */
  recentFrameBytes: 64 * MIB,
  /** Frames of one radar whose last part has not come. */
  openFrames: 16,
  targetsPerFrame: 32_768,
  /** The estimated time of one worker for one search of each range bin. */
  frameWorkS: 20,
  /** For each job, from the moment it starts. */
  deadlineS: 60,
  /** The longest pause within an upload, and between the parts of a frame. */
  stallS: 10,
  /** For one whole request or stream message to arrive. */
  uploadS: 120,
  heartbeatS: 15,
};
export type ServerLimits = typeof SERVER_LIMITS;
