import type { Code } from "../contract/design.js";
import type { FrameResult } from "../contract/frames.js";
import type { ImageMethod } from "../contract/images.js";
import type { FrameImage } from "../contract/requests.js";
import type { Target } from "../contract/targets.js";
import { isStatic } from "./analysis/targets.js";
import type { ImageChoice, Radar } from "./api.js";

export type Connection =
  "connecting" | "live" | "offline" | "locked" | "no-radars" | "unknown-radar";

/** What the server was asked for, and its image or the reason why there is none. */
export interface FormedImage {
  frame: FrameResult;
  choice: ImageChoice;
  method: ImageMethod;
  data?: FrameImage;
  problem?: string;
}

/** All that the panels share. */
export interface State {
  connection: Connection;
  /** Why the connection is `offline`. */
  outage?: string;
  radarIds: string[];
  radar?: Radar;
  /** The radar that was asked for, while the server does not have it. */
  missingId?: string;
  /** While a recording is open: the copy of the radar that its frames go to. */
  recording?: { radarId: string };
  newest?: FrameResult;
  /** The frame on show. */
  frame?: FrameResult;
  /** The frames around it, oldest first. */
  history: FrameResult[];
  /** The code that `frame` names. It may lag the newest proposal. */
  code?: Code;
  image?: FormedImage;
  paused: boolean;
  /** What the user chose to see in the image. Without it, the image is of `autoBin`. */
  pick?: ImageChoice;
  autoBin?: number;
  method: ImageMethod;
  hidesStatic: boolean;
}

export const binOf = ({ pick, autoBin }: State): number | undefined => pick?.rangeBin ?? autoBin;

export function visibleTargets({ radar, frame, hidesStatic }: State): Target[] {
  if (radar === undefined || frame === undefined) return [];
  return frame.targets.filter((target) => !hidesStatic || !isStatic(radar, frame, target));
}

/** False from a step or a choice until its image has come. */
export function hasCurrentImage(state: State): boolean {
  const { image, frame, method, pick } = state;
  if (image === undefined || image.frame !== frame || image.method !== method) return false;
  const { rangeBin, target } = image.choice;
  return rangeBin === binOf(state) && target?.elevationDeg === pick?.target?.elevationDeg;
}

interface Watcher {
  keys: (keyof State)[];
  render: (state: Readonly<State>) => void;
}

/** State that renders at most once a screen refresh, however fast frames arrive. */
export class Store {
  #state: State = {
    connection: "connecting",
    radarIds: [],
    history: [],
    paused: false,
    method: "matched-filter",
    hidesStatic: false,
  };
  #changed = new Set<keyof State>();
  readonly #watchers: Watcher[] = [];

  get state(): Readonly<State> {
    return this.#state;
  }

  set(changes: Partial<State>): void {
    for (const key of Object.keys(changes) as (keyof State)[]) {
      if (changes[key] === this.#state[key]) continue;
      if (this.#changed.size === 0) requestAnimationFrame(() => this.#render());
      this.#changed.add(key);
    }
    this.#state = { ...this.#state, ...changes };
  }

  pickTarget(target: Target): void {
    this.set({ pick: { rangeBin: target.rangeBin, target } });
  }

  /** Calls `render` now, and whenever one of `keys` has changed, even if only there and back. */
  watch(keys: Watcher["keys"], render: Watcher["render"]): void {
    this.#watchers.push({ keys, render });
    render(this.#state);
  }

  #render(): void {
    const changed = this.#changed;
    this.#changed = new Set();
    for (const { keys, render } of this.#watchers) {
      if (keys.some((key) => changed.has(key))) render(this.#state);
    }
  }
}
