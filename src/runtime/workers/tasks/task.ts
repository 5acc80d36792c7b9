/**
 * A long task calls this every millisecond or so. It blocks while other tasks have the processors,
 * and throws once the task is to stop. A stopped task may be run again with the same input.
 */
export type Checkpoint = () => void;

/** The length of a task that other owners simply wait for. */
export const SLICE_MS = 25;
