import { getSystemErrorMap } from "node:util";
import { CommanderError } from "commander";
import type { SlowtimeError } from "../contract/errors.js";
import { printNote } from "./terminal.js";

export const EXIT_CODES = {
  thresholdMissed: 1,
  usage: 2,
  badInput: 3,
  /** A file, a port or a server cannot be reached or used. */
  environment: 4,
  bug: 5,
} as const;

export const EXIT_CODE_HELP = `
Exit codes:
  0  done, perhaps with warnings
  ${EXIT_CODES.thresholdMissed}  score missed a threshold
  ${EXIT_CODES.usage}  the command line is wrong
  ${EXIT_CODES.badInput}  an input is wrong or not supported; the message names its error code
  ${EXIT_CODES.environment}  a file, a port or a server cannot be used
  ${EXIT_CODES.bug}  a bug in slowtime`;

/** A command line whose options do not fit together. */
export class UsageError extends Error {}

/** Prints why a command failed, and returns its exit code. Only a bug gets a stack trace. */
export function reportFailure(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_CODES.usage;
  if (error instanceof UsageError) {
    printNote(`error: ${error.message}`);
    return EXIT_CODES.usage;
  }
  if (isSlowtimeError(error)) {
    printNote(`error ${error.code}: ${error.message}`);
    if (error.code === "INTERNAL") return EXIT_CODES.bug;
    return error.toProblem().status < 500 ? EXIT_CODES.badInput : EXIT_CODES.environment;
  }
  if (isSystemError(error)) {
    const [, cause] = getSystemErrorMap().get(error.errno ?? 0) ?? [];
    const detail = error.path && cause ? `${error.path}: ${cause}.` : error.message;
    printNote(`error ${error.code}: ${detail}`);
    return EXIT_CODES.environment;
  }
  console.error("slowtime failed, and this is a bug:", error);
  return EXIT_CODES.bug;
}

// By name: importing the class would load every schema before `--help` could print.
function isSlowtimeError(error: unknown): error is SlowtimeError {
  return error instanceof Error && error.name === "SlowtimeError";
}

function isSystemError(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof Error && "syscall" in error;
}
