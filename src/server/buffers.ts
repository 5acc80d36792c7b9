import { MessageChannel } from "node:worker_threads";

/** Smaller buffers may come from Node's pool, and are not worth the call. */
const MIN_FREED_BYTES = 16 * 1024;

const { port1: closedPort } = new MessageChannel();
closedPort.close();

/**
 * Frees a buffer that was handed to us and has been read, if it has its memory to itself. What is
 * transferred to a closed port is dropped at once.
 *
 * It pays under overload. Flooded with frames of 1.25 MiB under `overload=drop`, a server on two
 * cores spent 2.3 to 3.5 ms of processor time a message, and 6.2 to 7.0 ms when the messages were
 * left to the garbage collector. At a rate that it can sustain, no difference showed.
 */
export function freeNow(bytes: Uint8Array): void {
  if (bytes.length < MIN_FREED_BYTES || bytes.length !== bytes.buffer.byteLength) return;
  closedPort.postMessage(null, [bytes.buffer as ArrayBuffer]);
}
