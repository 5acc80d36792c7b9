// What the frame flow tells of each radar, on its way to that radar's session.
import { SlowtimeError } from "../../contract/errors.js";
import { FrameHeader } from "../../contract/frames.js";
import type { FrameRecord, SentUpload } from "../../formats/sessions/format.js";
import type { NamedHeader } from "../../pipeline/header.js";
import type { Upload } from "../admission/admission.js";
import { Arena, copyInto } from "../admission/arena.js";
import type { Context } from "../context.js";
import { withFields } from "../json-text.js";
import type { CompleteFrame } from "../radars/open-frames.js";
import type { RadarSession, Revision } from "../radars/radar-session.js";
import { RecordingDisk } from "./disk.js";
import { SessionWriter, type Run } from "./session-writer.js";
import { WriteQueue } from "./write-queue.js";

export interface RecordOptions {
  folder: string;
  /** A file rolls over before it grows past this, or past a quarter of `maxBytes`. */
  fileBytes: number;
  /** Of all session files in the folder. The oldest give way. */
  maxBytes: number;
  /** So much may wait for the disk before recording stops. */
  backlogBytes?: number;
}

interface Submitted {
  session: RadarSession;
  header: NamedHeader;
  upload: Upload;
  isJson: boolean;
}

interface Recorded {
  writer: SessionWriter;
  runCount: number;
  /** Each revision's newest run. Every PUT begins one, even one that keeps the revision. */
  runs: WeakMap<Revision, { putNumber: number; run: Run }>;
}

const BACKLOG_BYTES = 256 * 2 ** 20;

/** Records every radar. No call waits for the disk, and none throws. */
export class Recorder {
  readonly #queue: WriteQueue;
  readonly #fileBytes: number;
  /** For the copies of whole frames. A new buffer for each would cost page faults and collections. */
  readonly #arena: Arena;
  readonly #sessions = new WeakMap<RadarSession, Recorded>();

  static async open({ log, metrics, limits }: Context, options: RecordOptions): Promise<Recorder> {
    const { folder, fileBytes, maxBytes, backlogBytes = BACKLOG_BYTES } = options;
    const disk = await RecordingDisk.open(folder, maxBytes);
    const queue = new WriteQueue(disk, log, backlogBytes);
    const gauges: [name: string, help: string, read: () => number][] = [
      ["stopped", "1 once a full or slow disk has stopped it.", () => Number(queue.isStopped)],
      ["bytes", "Bytes of the session files in the folder.", () => disk.byteCount],
      ["backlog_bytes", "Bytes that wait for the disk.", () => queue.byteCount],
    ];
    for (const [name, help, read] of gauges) {
      metrics.gauge(`slowtime_recording_${name}`, help, read);
    }
    const arena = new Arena(limits.uploadBytes + backlogBytes);
    return new Recorder(queue, Math.min(fileBytes, maxBytes / 4), arena);
  }

  private constructor(queue: WriteQueue, fileBytes: number, arena: Arena) {
    this.#queue = queue;
    this.#fileBytes = fileBytes;
    this.#arena = arena;
  }

  /** For a part, whose frame may never come to be written. So the garbage collector frees it. */
  copyPart(part: Submitted): SentUpload | undefined {
    if (this.#queue.isStopped) return undefined;
    return copyOf(part, Buffer.allocUnsafe(part.upload.bytes.length));
  }

  /**
   * Runs `finish` at once, records the frame with its answer, and passes that on.
   * @param last The frame's last part, or all of it.
   * @param earlier Settles once the radar's earlier frames have been answered.
   */
  async addFrame(
    { revision, radar, gathered, sent: parts }: CompleteFrame,
    last: Submitted,
    earlier: Promise<void>,
    finish: () => Promise<string>,
  ): Promise<string> {
    if (this.#queue.isStopped) return finish();
    const { session } = last;
    const block = gathered ? undefined : this.#arena.take(last.upload.bytes.length);
    const sent = block ? { uploads: [copyOf(last, block.bytes)], free: block.free } : parts!;
    const run = this.#runOf(session, revision);
    const answer = finish();
    const [answered, coded] = await Promise.allSettled([answer, radar, earlier]);
    this.#sessionOf(session).writer.addFrame(run, {
      ...sent,
      coded: coded.status === "fulfilled" ? coded.value : undefined,
      ...(answered.status === "fulfilled"
        ? { resultJson: answered.value }
        : { problem: problemOf(answered.reason) }),
    });
    return answer;
  }

  /** Notes a frame or a part that was dropped, or refused before it was part of a whole frame. */
  addLoss(session: RadarSession, header: NamedHeader, error?: unknown): void {
    const problem = error === undefined ? undefined : problemOf(error);
    this.#addEvent(session, JSON.stringify({ type: "lost", header: ownFields(header), problem }));
  }

  close(): Promise<void> {
    return this.#queue.close();
  }

  #addEvent(session: RadarSession, json: string): void {
    const run = this.#runOf(session, session.current);
    this.#sessionOf(session).writer.addEvent(run, json);
  }

  #runOf(session: RadarSession, current: Revision): Run {
    const { putNumber, revision, json } = current;
    const recorded = this.#sessionOf(session);
    const newest = recorded.runs.get(current);
    if (newest?.putNumber === putNumber) return newest.run;
    const radarJson = withFields({ radarId: session.id, revision }, json);
    const run = { number: recorded.runCount++, radarJson, frameCount: 0 };
    recorded.runs.set(current, { putNumber, run });
    return run;
  }

  #sessionOf(session: RadarSession): Recorded {
    let recorded = this.#sessions.get(session);
    if (recorded === undefined) {
      const writer = new SessionWriter(session.id, this.#queue, this.#fileBytes);
      recorded = { writer, runCount: 0, runs: new WeakMap() };
      this.#sessions.set(session, recorded);
      session.subscribers.add({
        deliver: ({ type, json }) => {
          if (type !== "targets") this.#addEvent(session, json.toString());
        },
        radarDeleted: () => writer.end(),
      });
    }
    return recorded;
  }
}

/** An upload's memory may serve another before its frame has been written. */
function copyOf({ header, upload, isJson }: Submitted, bytes: Uint8Array): SentUpload {
  copyInto(bytes, upload.bytes, 0);
  return { header: ownFields(header), isJson, arrivalS: Date.now() / 1000, bytes };
}

/** A stream's header also has the fields of its message. */
function ownFields(header: NamedHeader): NamedHeader {
  const fields = Object.entries(header).filter(([name]) => name in FrameHeader.properties);
  return Object.fromEntries(fields) as NamedHeader;
}

function problemOf(error: unknown): FrameRecord["problem"] {
  const code = error instanceof SlowtimeError ? error.code : "INTERNAL";
  return { code, detail: error instanceof Error ? error.message : String(error) };
}
