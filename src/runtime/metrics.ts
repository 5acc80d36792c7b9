// The only module that knows prom-client.
import { Counter, Gauge, Histogram, Registry } from "prom-client";

export type FrameOutcome = "targets" | "accepted" | "dropped" | "error";
export type DesignOutcome = "proposed" | "kept" | "withdrawn" | "failed";

const LATENCY_BUCKETS_S = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10];

/** One server's Prometheus metrics. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #frames = this.#counter("frames", "Answers to frames and their parts.", "outcome");
  readonly #designs = this.#counter("designs", "Designs of the code loop.", "outcome");
  readonly #problems = this.#counter("problems", "Errors sent to clients.", "code");
  readonly #missed = this.#counter("missed_broadcasts", "Results that slow subscribers missed.");
  readonly #latency = new Histogram({
    name: "slowtime_frame_latency_seconds",
    help: "From the admission of a frame's last byte to its result.",
    buckets: LATENCY_BUCKETS_S,
    registers: [this.#registry],
  });
  readonly #codeGain = this.#radarGauge(
    "code_gain_db",
    "The gain of the newest proposal over the configured code.",
  );
  readonly #realizedGain = this.#radarGauge(
    "code_realized_gain_db",
    "What proposals gained on the last frames that were sent with them.",
  );

  constructor() {
    // A series that starts at zero lets rate() see its first increase.
    for (const outcome of ["targets", "accepted", "dropped", "error"])
      this.#frames.inc({ outcome }, 0);
    for (const outcome of ["proposed", "kept", "withdrawn", "failed"])
      this.#designs.inc({ outcome }, 0);
    this.gauge("process_resident_memory_bytes", "Resident memory.", () =>
      process.memoryUsage.rss(),
    );
    new Counter({
      name: "process_cpu_seconds_total",
      help: "User and system time of all threads.",
      registers: [this.#registry],
      collect() {
        const { user, system } = process.cpuUsage();
        this.reset();
        this.inc((user + system) / 1e6);
      },
    });
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  render(): Promise<string> {
    return this.#registry.metrics();
  }

  /** A value that is read when the metrics are. */
  gauge(name: string, help: string, read: () => number): void {
    new Gauge({
      name,
      help,
      registers: [this.#registry],
      collect() {
        this.set(read());
      },
    });
  }

  countFrame(outcome: FrameOutcome): void {
    this.#frames.inc({ outcome });
  }

  observeLatency(seconds: number): void {
    this.#latency.observe(seconds);
  }

  countDesign(outcome: DesignOutcome): void {
    this.#designs.inc({ outcome });
  }

  countProblem(code: string): void {
    this.#problems.inc({ code });
  }

  countMissed(): void {
    this.#missed.inc();
  }

  setCodeGain(radar: string, gainDb: number | undefined): void {
    setOrRemove(this.#codeGain, radar, gainDb);
  }

  setRealizedGain(radar: string, gainDb: number | undefined): void {
    setOrRemove(this.#realizedGain, radar, gainDb);
  }

  #radarGauge(name: string, help: string): Gauge {
    const registers = [this.#registry];
    return new Gauge({ name: `slowtime_${name}`, help, labelNames: ["radar"], registers });
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    const registers = [this.#registry];
    return new Counter({ name: `slowtime_${name}_total`, help, labelNames, registers });
  }
}

function setOrRemove(gauge: Gauge, radar: string, value: number | undefined): void {
  if (value === undefined) gauge.remove({ radar });
  else gauge.set({ radar }, value);
}
