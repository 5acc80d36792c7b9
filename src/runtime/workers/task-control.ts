// One shared word, by which the main thread steers a task that is in a long synchronous call.

const [RUN, PARK, STOP] = [0, 1, 2];

export type TaskControl = Int32Array;

/** What a checkpoint throws once its task is to stop. */
export class TaskStopped extends Error {}

export const createControl = (): TaskControl => new Int32Array(new SharedArrayBuffer(4));

/** Readies a control that no thread is using for its next task. */
export const resetControl = (control: TaskControl): TaskControl => control.fill(RUN);

/** A task that was told to stop stays so. */
export function setParked(control: TaskControl, isParked: boolean): void {
  const [from, to] = isParked ? [RUN, PARK] : [PARK, RUN];
  if (Atomics.compareExchange(control, 0, from, to) === PARK) Atomics.notify(control, 0);
}

export function stopTask(control: TaskControl): void {
  Atomics.store(control, 0, STOP);
  Atomics.notify(control, 0);
}

export function stateOf(control: TaskControl): "running" | "parked" | "stopped" {
  return (["running", "parked", "stopped"] as const)[Atomics.load(control, 0)];
}

/** The task's side: sleeps while it is parked, and throws once it is stopped. */
export function obey(control: TaskControl): void {
  while (Atomics.load(control, 0) === PARK) Atomics.wait(control, 0, PARK);
  if (Atomics.load(control, 0) === STOP) throw new TaskStopped();
}
