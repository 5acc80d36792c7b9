// How `ws` is set up for streams. It unmasks frames with the optional `bufferutil`, where that is
// installed. In JavaScript, unmasking took a quarter of the event loop's time for a frame of 256 KiB.
import { WebSocket, type ServerOptions } from "ws";
import { LIMITS } from "../../contract/limits.js";
import { mebibytes } from "../../contract/wording.js";
import { MAX_MESSAGE_BYTES } from "./message.js";

/** Each piece costs memory besides its bytes. This is twice the rows of the largest frame. */
const MAX_FRAGMENTS = 2 * LIMITS.rangeBins * LIMITS.rx;

/** For the codes with which `ws` closes by itself. A reason may take 123 bytes. */
const REASONS: Record<number, string> = {
  1002: "INVALID_MESSAGE: the bytes break the WebSocket protocol. Send one message at a time, masked.",
  1007: "INVALID_MESSAGE: a text message is not UTF-8. Send a file's bytes as a binary message.",
  1008: `LIMIT_EXCEEDED: a message came in more than ${MAX_FRAGMENTS} fragments or reads. Send it in larger pieces.`,
  1009: `LIMIT_EXCEEDED: a message is larger than ${mebibytes(MAX_MESSAGE_BYTES)}. Keep frames to ${mebibytes(LIMITS.frameBytes)}.`,
};

/** `ws` gives a code alone when it refuses a message. */
class SocketWithReasons extends WebSocket {
  override close(code?: number, reason?: string | Buffer): void {
    super.close(code, reason ?? (code === undefined ? undefined : REASONS[code]));
  }
}

export const SOCKET_OPTIONS = {
  WebSocket: SocketWithReasons,
  maxPayload: MAX_MESSAGE_BYTES,
  maxFragments: MAX_FRAGMENTS,
  maxBufferedChunks: MAX_FRAGMENTS,
  clientTracking: false,
  autoPong: false,
} satisfies ServerOptions;
