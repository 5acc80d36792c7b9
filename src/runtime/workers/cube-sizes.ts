/** Predicts the size of an upload's cube, which only decoding tells, from the uploads before it. */
export class CubeSizes {
  /** Of the newest upload that was decoded. The next is likely to match. */
  #newest = { uploadBytes: 0, cubeBytes: 0 };

  note(uploadBytes: number, cubeBytes: number): void {
    this.#newest = { uploadBytes, cubeBytes };
  }

  expectedBytes(uploadBytes: number): number {
    const { uploadBytes: before, cubeBytes } = this.#newest;
    // Samples of 16 bits double as they become floats. That is enough for most files that are not compressed.
    return uploadBytes === before ? cubeBytes : Math.max(cubeBytes, 2 * uploadBytes);
  }
}
