// One run of `slowtime capture`: the card, the socket, and what is told of them at the terminal.
import { resolve } from "node:path";
import { naming, SlowtimeError } from "../contract/errors.js";
import { checkChirpShape } from "../formats/files/lanes.js";
import { checkBinCount } from "../formats/samples/frame-reader.js";
import type { Radar } from "../radar/radar.js";
import { CaptureSource, readReceived } from "../runtime/capture/capture-source.js";
import { Card } from "../runtime/capture/card.js";
import type { CaptureSummary } from "../runtime/capture/receiver.js";
import { formatAddress, type Address } from "../runtime/capture/udp.js";
import { binCountOf } from "../signal/range-compression.js";
import { nextSignal } from "./daemon.js";
import { startEstimating } from "./estimating.js";
import { UsageError } from "./failure.js";
import { protectInputs } from "./files.js";
import { startForwarding } from "./forwarding.js";
import type { NextFrame, SourceFrame } from "./frames.js";
import { settlePhaseSign } from "./phase-sign.js";
import type { Processor } from "./processor.js";
import type { ResultOptions } from "./result-options.js";
import { writeResults } from "./results.js";
import { readRig, type Rig } from "./rig.js";
import type { ServerOptions } from "./server-options.js";
import { printNote, printWarnings } from "./terminal.js";

/** Time enough to start the radar by hand. */
const SILENCE_NOTE_MS = 15_000;
/** What a card sends in some 10 ms at full rate, with the system's own share of each datagram. */
const MIN_SOCKET_BUFFER_BYTES = 2 * 2 ** 20;

export interface CaptureOptions extends ResultOptions, Omit<ServerOptions, "url"> {
  listen: Address;
  card?: Address;
  packetDelayUs: number;
  frameCount?: number;
  save?: string;
  backlog: number;
  workers?: number;
  url?: URL;
}

export async function capture(options: CaptureOptions): Promise<void> {
  const { url, listen, backlog, frameCount, save, output } = options;
  const rig = await readRig(options);
  printWarnings(rig.warnings);
  const lanes = checkRadar(rig.radar);
  await protectInputs(output, [options.radar, options.tiCfg]);
  if (save !== undefined && output !== undefined && resolve(save) === resolve(output)) {
    throw new UsageError("--save and --output name the same file. Name two.");
  }

  const processor = url
    ? await startForwarding(rig, { ...options, url, ownId: "capture", paceS: 0 })
    : await startEstimating(options.workers);
  const source = new CaptureSource();
  try {
    const socket = await source.listen({ radar: rig.radar, listen, backlog, frameCount, save });
    void nextSignal().then(() => source.stop().catch(() => {}));
    noteSmallBuffer(socket.bufferBytes);
    await withCard(options, lanes, () => {
      printNote(`slowtime capture is listening on ${formatAddress(socket)}`);
      return processStream(rig, readerOf(source, rig.radar), processor, options);
    });
    printSummary(await source.finish());
  } finally {
    await Promise.all([source.close(), processor.close()]);
  }
}

/** Refuses at the start what would fail at the first frame. Returns the count of lanes. */
function checkRadar(radar: Radar): 2 | 4 {
  const { format, samples = 1, real } = radar.settings.input;
  if (format !== "dca1000-2lane" && format !== "dca1000-4lane") {
    throw new SlowtimeError(
      "INVALID_RADAR",
      `The radar does not describe a DCA1000's stream. Give --ti-cfg for a single chip, or set ` +
        `input.format ("dca1000-2lane" or "dca1000-4lane") and input.samples.`,
    );
  }
  checkChirpShape(format, { rxCount: radar.rxCount, sampleCount: samples, isReal: real });
  checkBinCount(binCountOf(samples, real), radar);
  return format === "dca1000-4lane" ? 4 : 2;
}

/** Has the card stream for as long as `work` runs, if its address is given. */
async function withCard(
  { card: address, listen, packetDelayUs }: CaptureOptions,
  lanes: 2 | 4,
  work: () => Promise<void>,
): Promise<void> {
  if (address === undefined) return work();
  if (address.port === 0) throw new UsageError("--card has the port 0. Give the card's own.");
  const card = await Card.open(address, listen.host);
  try {
    await card.start({ lanes, packetDelayUs });
    // The results stand even if the card cannot be stopped.
    await work().finally(() => card.stop().catch((error: Error) => printNote(error.message)));
  } finally {
    card.close();
  }
}

function readerOf(source: CaptureSource, radar: Radar): NextFrame {
  const silence = setTimeout(() => {
    printNote(
      "No frame has come yet. Start the radar, and check that it streams (lvdsStreamCfg -1 0 1 0), " +
        "that the card sends to this address, and that no firewall stops it.",
    );
  }, SILENCE_NOTE_MS).unref();
  return async () => {
    const frame = await source.next();
    clearTimeout(silence);
    return (
      frame && {
        number: frame.number,
        use: (work) =>
          naming(`frame ${frame.number}`, async () => work(await readReceived(frame, radar))),
      }
    );
  };
}

async function processStream(
  described: Rig,
  next: NextFrame,
  processor: Processor,
  options: CaptureOptions,
): Promise<void> {
  // The frames that settle the sign of the phases are answered as well.
  const seen: (SourceFrame | undefined)[] = [];
  const peek: NextFrame = async () => seen[seen.push(await next()) - 1];
  const rig = described.hasShiftedPhases ? await settlePhaseSign(described, peek) : described;
  printWarnings(rig.warnings.slice(described.warnings.length));
  const frames: NextFrame = () => (seen.length > 0 ? Promise.resolve(seen.shift()) : next());
  await writeResults(processor.process(rig, frames), Infinity, rig, options);
}

function noteSmallBuffer(bytes: number): void {
  if (bytes >= MIN_SOCKET_BUFFER_BYTES) return;
  printNote(
    `The system keeps only ${bytes >> 10} KiB of packets, so a busy moment may lose some. ` +
      `On Linux, raise that with: sysctl -w net.core.rmem_max=67108864`,
  );
}

function printSummary({ packets, frames, leftoverBytes }: CaptureSummary): void {
  if (leftoverBytes > 0) {
    const message =
      `The stream paused ${leftoverBytes} bytes into a frame. Either its last packets were ` +
      `lost, or the radar's counts of chirps, RX and samples are not those of the board.`;
    printWarnings([{ code: "LEFTOVER_DATA", message }]);
  }
  printNote(
    `Frames: ${frames.handedOn} answered, ${frames.dropped} dropped, ${frames.lost} lost. ` +
      `Packets: ${packets.sent} sent, ${packets.lost} lost, ${packets.late} late or repeated, ` +
      `${packets.stray} stray.`,
  );
}
