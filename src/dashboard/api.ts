// Every REST call that the dashboard makes. Addresses are relative to the page.
import { greatest } from "d3-array";
import type { Code } from "../contract/design.js";
import type { Problem } from "../contract/errors.js";
import type { FrameResult } from "../contract/frames.js";
import type { ImageMethod } from "../contract/images.js";
import type { LIMITS } from "../contract/limits.js";
import type { RadarDescription } from "../contract/radar.js";
import type { FrameImage, RadarList, RadarReply, RadarSummary } from "../contract/requests.js";
import type { CrbResult, SceneTarget, Target } from "../contract/targets.js";
import { powerDbOf } from "./analysis/targets.js";
import { clamp } from "./view/units.js";

export type Radar = RadarReply;

/** A request that failed. Its message is the problem's detail. */
export class ApiError extends Error {
  readonly code: Problem["code"];

  constructor({ code, detail }: Pick<Problem, "code" | "detail">) {
    super(detail);
    this.code = code;
  }
}

/** Anything but a failed request is a fault of the page, so it goes to the console as well. */
export function describeError(error: unknown): string {
  if (error instanceof ApiError) return error.message;
  reportError(error);
  return `The page failed: ${String(error)}`;
}

/** The page takes only types from the contract. This one holds the number to the server's. */
const MAX_CUT_DEG: (typeof LIMITS)["cutElevationDeg"] = 89.9;
const TOKEN_KEY = "slowtime.token";

export const getToken = (): string | null => sessionStorage.getItem(TOKEN_KEY);
/** HTTP drops the spaces around a header's value, but the stream's address would keep them. */
export const setToken = (token: string): void => sessionStorage.setItem(TOKEN_KEY, token.trim());

export const radarPath = (radarId: string): string => `v1/radars/${encodeURIComponent(radarId)}`;

async function request<Reply>(path: string, init: RequestInit = {}): Promise<Reply> {
  const headers = new Headers(init.headers);
  headers.set("Accept", "application/json");
  if (getToken() !== null) headers.set("Authorization", `Bearer ${getToken()}`);
  const noAnswer = (): never => {
    throw new ApiError({ code: "UNAVAILABLE", detail: "The server does not answer." });
  };
  const response = await fetch(path, { ...init, headers }).catch(noAnswer);
  if (response.status === 204) return undefined as Reply;
  const body: unknown = await response.json().catch(noAnswer);
  if (!response.ok) throw new ApiError(body as Problem);
  return body as Reply;
}

export async function listRadars(signal: AbortSignal): Promise<RadarSummary[]> {
  return (await request<RadarList>("v1/radars", { signal })).radars;
}

export function getRadar(radarId: string, signal: AbortSignal): Promise<Radar> {
  return request(radarPath(radarId), { signal });
}

export function putRadar(radarId: string, description: RadarDescription): Promise<Radar> {
  return request(radarPath(radarId), {
    method: "PUT",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(description),
  });
}

/** The request outlives the page. */
export function deleteRadar(radarId: string): Promise<void> {
  return request(radarPath(radarId), { method: "DELETE", keepalive: true });
}

export function getLatestFrame(radarId: string, signal: AbortSignal): Promise<FrameResult> {
  return request(`${radarPath(radarId)}/frames/latest`, { signal });
}

/** The code that a frame was sent with. */
export function getCode({ radarId, codeId }: FrameResult, signal: AbortSignal): Promise<Code> {
  return request(`${radarPath(radarId!)}/codes/${encodeURIComponent(codeId)}`, { signal });
}

/** A front end may use an id again, so `computeMs` names the frame with it. */
const frameQuery = ({ frameId, computeMs }: FrameResult): URLSearchParams =>
  new URLSearchParams({ frameId, computeMs: String(computeMs) });

/** Has the server keep a frame and its neighbours for two minutes more. */
export function holdFrame(frame: FrameResult, signal: AbortSignal): Promise<void> {
  const path = `${radarPath(frame.radarId!)}/frames/hold?${frameQuery(frame)}`;
  return request(path, { method: "POST", signal });
}

export interface ImageChoice {
  rangeBin: number;
  /** A planar array's image is the cut through it, or else through the bin's strongest target. */
  target?: Target;
}

export async function getImage(
  frame: FrameResult,
  { rangeBin, target }: ImageChoice,
  method: ImageMethod,
  signal: AbortSignal,
): Promise<FrameImage> {
  const query = frameQuery(frame);
  query.set("rangeBin", String(rangeBin));
  query.set("method", method);
  const inBin = frame.targets.filter((each) => each.rangeBin === rangeBin);
  const { elevationDeg } = target ?? greatest(inBin, powerDbOf) ?? {};
  if (elevationDeg !== undefined) {
    query.set("elevationDeg", String(clamp(elevationDeg, -MAX_CUT_DEG, MAX_CUT_DEG)));
  }
  const image = await request<FrameImage>(`${radarPath(frame.radarId!)}/image?${query}`, {
    signal,
  });
  if (JSON.stringify(image.targets) !== JSON.stringify(frame.targets)) {
    const detail = "A later frame has taken this one's name. Give each frame a frameId of its own.";
    throw new ApiError({ code: "FRAME_GONE", detail });
  }
  return { ...image, targets: frame.targets };
}

/** Sends one frame, under the radar's configured code. */
export function postFrame(
  radarId: string,
  frameId: string,
  body: Blob,
  isJson: boolean,
): Promise<FrameResult> {
  return request(`${radarPath(radarId)}/frames?${new URLSearchParams({ frameId })}`, {
    method: "POST",
    headers: { "Content-Type": isJson ? "application/json" : "application/octet-stream" },
    body,
  });
}

/** The bounds of targets in noise of unit power. */
export function getBounds(
  radar: Radar,
  targets: SceneTarget[],
  signal: AbortSignal,
): Promise<CrbResult> {
  return request("v1/crb", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ radar, targets, noisePower: 1 }),
    signal,
  });
}
