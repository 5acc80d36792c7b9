import { Type, type Static } from "./typebox.js";
import { SlowtimeError } from "./errors.js";
import { Closed } from "./values.js";

export const Axis = Type.Enum(
  ["frame", "bin", "sample", "rx", "chirp", "loop", "tx", "channel", "iq"],
  { description: "`sample` in place of `bin` means raw ADC data, which is range-compressed." },
);
export type Axis = Static<typeof Axis>;

export const RangeWindow = Type.Enum(["hann", "hamming", "blackman", "rectangular"], {
  description:
    "The range window (`hann`): applied to raw data, and assumed of range-compressed data.",
});
export type RangeWindow = Static<typeof RangeWindow>;

export const InputOptions = Closed(
  {
    axes: Type.Optional(
      Type.Array(Axis, {
        minItems: 1,
        uniqueItems: true,
        description: "In the index order that NumPy or MATLAB shows; slowest first with no header.",
      }),
    ),
    format: Type.Optional(
      Type.Enum(["complex64", "int16", "dca1000-2lane", "dca1000-4lane"], {
        description: "The layout of bytes with no header. A DCA1000 format fixes the axes.",
      }),
    ),
    samples: Type.Optional(
      Type.Integer({ minimum: 1, description: "Samples or bins a chirp, with no header." }),
    ),
    variable: Type.Optional(
      Type.String({
        maxLength: 256,
        description: "Which array of a .npz or .mat file. Absent: the one that fits.",
      }),
    ),
    real: Type.Optional(
      Type.Boolean({
        description: "Raw samples are real: they have no Q. In JSON, `im` may be `[]`.",
      }),
    ),
    swapIq: Type.Optional(Type.Boolean({ description: "Exchange I and Q." })),
    reordered: Type.Optional(
      Type.Boolean({
        description:
          "On two lanes: the middle two of every four words are exchanged. Absent: told from the samples.",
      }),
    ),
    unsigned16: Type.Optional(Type.Boolean({ description: "Read 32768 … 65535 as negative." })),
    window: Type.Optional(RangeWindow),
    rangeOversampling: Type.Optional(
      Type.Number({
        minimum: 1,
        maximum: 16,
        description:
          "Of range-compressed data: the range FFT's length over the samples (1). `rangeBinM` is the spacing of the padded bins.",
      }),
    ),
  },
  { title: "InputOptions", description: "How an upload becomes a cube." },
);
export type InputOptions = Static<typeof InputOptions>;

export const INPUT_DEFAULTS = {
  axes: ["bin", "rx", "chirp"] as Axis[],
  real: false as boolean,
  swapIq: false as boolean,
  unsigned16: false as boolean,
  window: "hann" as RangeWindow,
} satisfies InputOptions;

export type InputSettings = InputOptions & typeof INPUT_DEFAULTS;

/** Whether the data are ADC samples, which we range-compress. */
export function isRawInput({ axes, format }: InputSettings): boolean {
  return axes.includes("sample") || format?.startsWith("dca1000") === true;
}

/** Refuses fields that contradict each other, whatever the data. */
export function checkInput(input: InputSettings): void {
  const { axes, format, samples, real, swapIq, rangeOversampling = 1 } = input;
  const has = (axis: Axis): boolean => axes.includes(axis);
  const isCapture = format?.startsWith("dca1000") === true;
  const named = `input.axes is ${JSON.stringify(axes)}.`;
  const slowTime = (["chirp", "loop", "tx", "channel"] as const).filter(has).join();
  const faults: [isFault: boolean, detail: string][] = [
    [
      !["chirp", "loop,tx", "loop,channel"].includes(slowTime),
      `${named} Name the chirps by "chirp", by "loop" and "tx", or by "loop" and "channel".`,
    ],
    [has("channel") && has("rx"), `${named} "channel" counts the receivers, so leave out "rx".`],
    [
      has("bin") && has("sample"),
      `${named} Keep "sample" for raw ADC data, or "bin" for range-compressed data.`,
    ],
    [
      format !== undefined && samples === undefined && (isCapture || has("bin") || has("sample")),
      `input.format is "${format}", which has no header. Give the samples a chirp in input.samples.`,
    ],
    [
      real && (has("iq") || swapIq || format === "complex64"),
      `input.real means samples with no Q. Drop it, or drop the "iq" axis, swapIq and "complex64".`,
    ],
    [
      real && !isCapture && !has("sample"),
      `${named} input.real is for raw ADC data, so name a "sample" axis.`,
    ],
    [
      rangeOversampling > 1 && isRawInput(input),
      `input.rangeOversampling describes frames that come range-compressed, but these are raw ` +
        `ADC data, which is transformed without padding. Leave it out.`,
    ],
  ];
  const fault = faults.find(([isFault]) => isFault);
  if (fault !== undefined) throw new SlowtimeError("INVALID_RADAR", fault[1]);
}
