/** A long task calls this often. It throws once the task is to stop. */
export type Checkpoint = () => void;
