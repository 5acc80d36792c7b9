import { least, max, sort, tickStep } from "d3-array";
import type { Target } from "../../contract/targets.js";
import type { Box } from "../analysis/labels.js";
import { Limit } from "../analysis/limit.js";
import { apertureLambdaOf } from "../analysis/resolution.js";
import { isStatic, typicalReach } from "../analysis/targets.js";
import type { Radar } from "../api.js";
import { binOf, visibleTargets, type Store } from "../store.js";
import { INK, RATE_COLORS, showColorBar, showKey } from "../view/colors.js";
import { byId } from "../view/dom.js";
import { Plot, type Pen, type Size, type View } from "../view/plot.js";
import {
  clamp,
  labelOf,
  rangeOf,
  rangeQuantity,
  rateOf,
  rateQuantity,
  short,
  toRadians,
} from "../view/units.js";
import { drawTracks } from "./tracks.js";

/** Static dots shrink when there are more targets than this. */
const CROWD = 50;

/** Seen from above. The radar is at the origin and looks up. Positive azimuth is to the right. */
function placeOf(target: Target): { x: number; y: number } {
  const azimuthRad = toRadians(target.azimuthDeg ?? 0);
  const range = groundRangeOf(target);
  return { x: range * Math.sin(azimuthRad), y: range * Math.cos(azimuthRad) };
}

const groundRangeOf = (target: Target): number =>
  rangeOf(target) * Math.cos(toRadians(target.elevationDeg ?? 0));

const createLimits = (): Record<"x" | "y" | "rate", Limit> => ({
  x: new Limit(),
  y: new Limit(),
  rate: new Limit(),
});

export function mountBirdsEye(store: Store): void {
  const plot = new Plot(byId("birds-eye-plot"));
  const zoom = plot.enableZoom();
  const sigmas = byId<HTMLSelectElement>("sigmas");
  let limits = createLimits();
  let ends = { x: 1, y: 1 };

  function render(): void {
    const { radar, frame, history, pick } = store.state;
    byId("birds-eye-scale").hidden = byId("birds-eye-key").hidden = frame === undefined;
    if (radar === undefined || frame === undefined) {
      return plot.showMessage("Waiting for a frame. Stream one, or drop a recording on this page.");
    }
    const [range, rate] = [rangeQuantity(radar), rateQuantity(radar)];
    const reach = (axis: "x" | "y", floor: number): number =>
      1.05 * Math.max(floor, max(frame.targets, (target) => Math.abs(placeOf(target)[axis])) ?? 0);
    if (!zoom.isZoomed) {
      const [x, y] = [reach("x", range.factor), reach("y", 4 * range.factor)];
      ends = { x: limits.x.fit(x), y: limits.y.fit(y) };
    }
    const moving = new Set(frame.targets.filter((target) => !isStatic(radar, frame, target)));
    const rateReach = typicalReach([...moving].map(rateOf));
    const rateLimit = limits.rate.fit(Math.max(0.05 * rate.factor, rateReach));
    const colorOf = (target: Target): string =>
      moving.has(target) ? RATE_COLORS.css(0.5 + rateOf(target) / (2 * rateLimit)) : INK.grey;
    const rateEnds: [string, string] = [`≤ ${short(-rateLimit)}`, `≥ ${short(rateLimit)}`];
    showColorBar(byId("birds-eye-scale"), RATE_COLORS, labelOf(rate), rateEnds);

    // Whatever moves is drawn last, on top of the static clutter.
    const targets = sort(visibleTargets(store.state), (target) => Number(moving.has(target)));
    const bin = binOf(store.state);
    plot.show((size) => ({
      ...equalAxes(size, ends.x, ends.y, range.unit),
      draw(pen) {
        drawField(pen, radar);
        if (bin !== undefined) drawArc(pen, bin * range.factor, [-90, 90], `${INK.amber}70`, 1);
        pen.context.globalAlpha = 0.7;
        for (const target of targets) drawBar(pen, target, colorOf(target), Number(sigmas.value));
        pen.context.globalAlpha = 1;
        for (const target of targets) {
          const isClutter = targets.length > CROWD && !moving.has(target) && !zoom.isZoomed;
          drawDot(pen, target, colorOf(target), isClutter ? 0.5 : 0.9);
        }
        const dots = targets.filter((target) => moving.has(target)).map((each) => boxOf(pen, each));
        drawTracks(pen, frame, history.slice(0, history.indexOf(frame)), dots);
        if (pick?.target && targets.includes(pick.target)) drawPick(pen, pick.target);
      },
    }));
  }

  store.watch(["radar", "recording"], ({ radar }) => {
    limits = createLimits();
    zoom.reset();
    if (radar === undefined) return;
    sigmas.value = String(visibleSigmas(radar));
    const key = radar.tracking ? { Static: INK.grey, Track: INK.green } : undefined;
    showKey(byId("birds-eye-key"), key ?? { "Zero rate": INK.grey });
  });
  store.watch(["radar", "frame", "pick", "hidesStatic"], render);
  sigmas.addEventListener("change", render);
  plot.onClick(([x, y]) => {
    const nearest = least(visibleTargets(store.state), (target) => {
      if (target.azimuthDeg === null) return Math.abs(rangeOf(target) - Math.hypot(x, y));
      return Math.hypot(placeOf(target).x - x, placeOf(target).y - y);
    });
    if (nearest !== undefined) store.pickTarget(nearest);
  });
}

/** A long array's bound is far smaller than a dot, so its bars start out magnified. */
function visibleSigmas(radar: Radar): number {
  return apertureLambdaOf(radar) >= 25 ? 100 : apertureLambdaOf(radar) >= 8 ? 10 : 3;
}

/** One scale for both axes, so that angles look as they are. */
function equalAxes(size: Size, xLimit: number, yLimit: number, unit: string): View {
  const perPixel = Math.max((2 * xLimit) / size.width, yLimit / size.height);
  const halfWidth = (perPixel * size.width) / 2;
  return {
    x: { label: `Cross-range (${unit})`, range: [-halfWidth, halfWidth] },
    y: { label: `Down-range (${unit})`, range: [0, perPixel * size.height] },
    grid: false,
  };
}

/** Range rings over the search area, and a ray every 15°. */
function drawField(pen: Pen, radar: Radar): void {
  const { context, x, y, ranges } = pen;
  const span = radar.searchArea.azimuthDeg ?? [-90, 90];
  const step = tickStep(...ranges.y, 6);
  const farthest = Math.hypot(Math.max(...ranges.x.map(Math.abs)), ranges.y[1]);
  for (let ring = step; ring < farthest; ring += step) drawArc(pen, ring, span, INK.grid, 1);
  context.beginPath();
  for (let degrees = 15 * Math.ceil(span[0] / 15); degrees <= span[1]; degrees += 15) {
    const azimuthRad = toRadians(degrees);
    context.moveTo(x(0), y(0));
    context.lineTo(x(farthest * Math.sin(azimuthRad)), y(farthest * Math.cos(azimuthRad)));
  }
  context.stroke();
}

function drawArc(pen: Pen, range: number, spanDeg: number[], color: string, width: number): void {
  const { context, x, y } = pen;
  const [from, to] = spanDeg.map((degrees) => toRadians(clamp(degrees, -90, 90) - 90));
  context.strokeStyle = color;
  context.lineWidth = width;
  context.beginPath();
  context.arc(x(0), y(0), Math.max(0, x(range) - x(0)), from, to);
  context.stroke();
}

/** The azimuth's uncertainty. Without an azimuth, the target may be anywhere on its ring. */
function drawBar(pen: Pen, target: Target, color: string, sigmas: number): void {
  const { azimuthDeg, azimuthStdDeg } = target;
  const barDeg = azimuthDeg === null ? 90 : sigmas * (azimuthStdDeg ?? 0);
  const spanDeg = [-barDeg, barDeg].map((side) => (azimuthDeg ?? 0) + side);
  drawArc(pen, groundRangeOf(target), spanDeg, color, 1.5);
}

/** It grows with SNR, and is hollow without a bound. */
function drawDot(pen: Pen, target: Target, color: string, scale: number): void {
  if (target.azimuthDeg === null) return;
  const { context } = pen;
  const { x, y } = placeOf(target);
  const radius = scale * clamp(1 + target.snrDb / 14, 2.5, 5);
  context.beginPath();
  context.arc(pen.x(x), pen.y(y), radius, 0, 2 * Math.PI);
  context.fillStyle = context.strokeStyle = color;
  if (target.azimuthStdDeg === null) context.stroke();
  else context.fill();
}

function boxOf(pen: Pen, target: Target): Box {
  const { x, y } = placeOf(target);
  return { x: pen.x(x), y: pen.y(y), width: 8, height: 8 };
}

function drawPick(pen: Pen, target: Target): void {
  const { x, y } = boxOf(pen, target);
  pen.context.beginPath();
  pen.context.arc(x, y, 8, 0, 2 * Math.PI);
  Object.assign(pen.context, { strokeStyle: INK.pink, lineWidth: 2 }).stroke();
}
