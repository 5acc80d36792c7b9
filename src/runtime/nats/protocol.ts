// What servers and workers say to each other. One batch is one conversation on a channel:
//
//   server → queue group   Offer   One worker hears it. A full one hangs up.
//   worker → server        Claim
//   server → that worker   Batch
//   worker → server        Report
//
// The samples follow the claim because a queue group would deal their pieces to different workers.
import { createRequire } from "node:module";
import { serialize } from "node:v8";
import type { ErrorCode } from "../../contract/errors.js";
import type { Fit, Workload } from "../../pipeline/estimate.js";

const { version } = createRequire(import.meta.url)("../../../package.json") as { version: string };

/**
 * The version of the wire format: the release, since messages hold its internal types and one
 * frame's bins must meet one estimator, and the version of V8's serializer, which writes them.
 */
export const DIALECT = `${version.replaceAll(".", "_")}-v${serialize(null)[1]}`;

export const OFFER_SUBJECT = `slowtime.offers.${DIALECT}`;
export const QUEUE_GROUP = "workers";
export const PRESENCE_SUBJECT = "slowtime.presence";

/** How often a worker says that it is there. */
export const PRESENCE_MS = 500;
/** While a thread fits one batch, its next is on the way. */
export const BATCHES_PER_THREAD = 2;
/** Beyond those, for radars that have no batch on its way, so that they wait for no long one. */
export const EXTRA_BATCHES = 32;

/** Sent as JSON, and alike in every release, so that a server can name a worker it cannot use. */
export interface Presence {
  id: string;
  dialect: string;
  /** Zero from a worker that is leaving. */
  threads: number;
}

export interface Offer {
  radarKey: string;
  /** The server has more batches on their way than the workers have room for. */
  isExtra: boolean;
}

export interface Claim {
  needsRadar: boolean;
}

export interface Batch {
  /** The packed radar, if the claim asked for it. */
  radarBytes?: Uint8Array;
  workload: Workload;
  owner?: string;
}

export type Report = { fits: Fit[] } | { code: ErrorCode; detail: string };
