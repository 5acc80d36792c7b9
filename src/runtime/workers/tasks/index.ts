// Everything that workers do. Inputs and outputs are plain data; a `body` is a reply's bytes.
import * as decoding from "./decoding.js";
import * as frames from "./frames.js";
import * as radars from "./radars.js";
import * as requests from "./requests.js";

export const TASKS = { ping: (): void => {}, ...decoding, ...frames, ...radars, ...requests };

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type TaskOutput<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
