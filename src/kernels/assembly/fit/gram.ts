// Inner products between the columns of radar/parameters.ts. Each column is a sum of outer products,
// so none is ever formed.
import { conjugate, inner, multiply, sumLanes } from "../lanes";
import {
  countRows,
  extra,
  HEADER_BYTES,
  RECEIVER_BYTES,
  rowBytes,
  rowOf,
  rxCount,
  TERM_BYTES,
  terms,
} from "./layout";
import { add, innerIm, innerRe, PACK_BYTES, power, splat, sumPack } from "./packs";
import { dot, energy } from "./rows";

/** The Gram matrices of the slow-time factors, 6 × 6, and of the receive factors, 3 × 3. */
const SLOW_TIME = memory.data(36 * 16, 16);
const SLOW_ROW_BYTES: usize = 6 * 16;
const RECEIVE = memory.data(9 * 16, 16);
const RECEIVE_ROW_BYTES: usize = 3 * 16;

/** A member of a fit is four i32: its signature, its columns, its parameters, and whether it moved. */
const MEMBER_BYTES: usize = 16;
/** A parameter is its weight as a single number, then its column as an i32. */
const PARAMETER_BYTES: usize = 32;

/** Writes xᴴy for the three rows y from `rows` on, as single numbers. */
function dotTriple(x: usize, rows: usize, out: usize): void {
  const bytes = rowBytes;
  let re0 = splat(0);
  let im0 = re0;
  let re1 = re0;
  let im1 = re0;
  let re2 = re0;
  let im2 = re0;
  for (const end = x + bytes; x < end; x += PACK_BYTES, rows += PACK_BYTES) {
    const xRe = v128.load(x);
    const xIm = v128.load(x, 16);
    let yRe = v128.load(rows);
    let yIm = v128.load(rows, 16);
    re0 = add(re0, innerRe(xRe, xIm, yRe, yIm));
    im0 = add(im0, innerIm(xRe, xIm, yRe, yIm));
    yRe = v128.load(rows + bytes);
    yIm = v128.load(rows + bytes, 16);
    re1 = add(re1, innerRe(xRe, xIm, yRe, yIm));
    im1 = add(im1, innerIm(xRe, xIm, yRe, yIm));
    yRe = v128.load(rows + 2 * bytes);
    yIm = v128.load(rows + 2 * bytes, 16);
    re2 = add(re2, innerRe(xRe, xIm, yRe, yIm));
    im2 = add(im2, innerIm(xRe, xIm, yRe, yIm));
  }
  v128.store(out, sumPack(re0, im0));
  v128.store(out, sumPack(re1, im1), 16);
  v128.store(out, sumPack(re2, im2), 32);
}

/** The Gram matrix of three rows. Symmetry leaves half the work of three `dotTriple`s. */
function squareTriple(rows: usize): void {
  const zero = splat(0);
  for (let i: usize = 0; i < 3; i++) {
    const j = (i + 1) % 3;
    let square = zero;
    let re = zero;
    let im = zero;
    let x = rows + i * rowBytes;
    for (let y = rows + j * rowBytes, end = x + rowBytes; x < end; x += 32, y += 32) {
      const xRe = v128.load(x);
      const xIm = v128.load(x, 16);
      square = add(square, power(xRe, xIm));
      re = add(re, innerRe(xRe, xIm, v128.load(y), v128.load(y, 16)));
      im = add(im, innerIm(xRe, xIm, v128.load(y), v128.load(y, 16)));
    }
    v128.store(SLOW_TIME + i * SLOW_ROW_BYTES + i * 16, sumPack(square, zero));
    v128.store(SLOW_TIME + i * SLOW_ROW_BYTES + j * 16, sumPack(re, im));
    v128.store(SLOW_TIME + j * SLOW_ROW_BYTES + i * 16, conjugate(sumPack(re, im)));
  }
}

/** The Gram matrix of four rows, as that of three and a border. */
function squareQuadruple(rows: usize): void {
  const lastRow = SLOW_TIME + 3 * SLOW_ROW_BYTES;
  squareTriple(rows);
  dotTriple(rows + 3 * rowBytes, rows, lastRow);
  v128.store(lastRow, f64x2(energy(rows + 3 * rowBytes, rowBytes), 0), 48);
  for (let i: usize = 0; i < 3; i++) {
    v128.store(SLOW_TIME + i * SLOW_ROW_BYTES, conjugate(v128.load(lastRow + i * 16)), 48);
  }
}

function slowTimeGram(left: usize, leftRows: usize, right: usize, rightRows: usize): void {
  if (left == right && leftRows == 3) return squareTriple(rowOf(left, 0));
  if (left == right && leftRows == 4) return squareQuadruple(rowOf(left, 0));
  for (let i: usize = 0; i < leftRows; i++) {
    const out = SLOW_TIME + i * SLOW_ROW_BYTES;
    dotTriple(rowOf(left, i), rowOf(right, 0), out);
    if (rightRows == 4) v128.store(out, dot(rowOf(left, i), rowOf(right, 3), rowBytes), 48);
    if (rightRows > 4)
      dotTriple(rowOf(left, i), rowOf(right, rightRows - 3), out + (rightRows - 3) * 16);
  }
}

function receiveGram(left: usize, right: usize): void {
  const bytes = rxCount * RECEIVER_BYTES;
  for (let i: usize = 0; i < 2 + extra; i++) {
    for (let j: usize = 0; j < 2 + extra; j++) {
      const x = left + 16 * (1 + i);
      const y = right + 16 * (1 + j);
      let sum = f64x2.splat(0);
      for (let at: usize = 0; at < bytes; at += RECEIVER_BYTES) {
        sum = f64x2.add(sum, inner(v128.load(x + at), v128.load(y + at)));
      }
      v128.store(RECEIVE + i * RECEIVE_ROW_BYTES + j * 16, sum);
    }
  }
}

/**
 * D_leftᴴ D_right by rows, as single numbers. The factors are taken at the middle of the frame, so
 * it is exact only for echoes that do not move.
 * @param range The Gram matrix of the range factors, 2 × 2 in f64.
 */
export function gramBlock(
  left: usize,
  leftColumns: usize,
  right: usize,
  rightColumns: usize,
  range: usize,
  out: usize,
): void {
  slowTimeGram(left, countRows(leftColumns), right, countRows(rightColumns));
  receiveGram(left + HEADER_BYTES, right + HEADER_BYTES);
  for (let at: usize = 0; at < leftColumns * rightColumns * 16; at += 16) {
    v128.store(out + at, f64x2.splat(0));
  }
  for (let a = terms; load<usize>(a) < leftColumns; a += TERM_BYTES) {
    const row = out + load<usize>(a) * rightColumns * 16;
    const rangeRow = range + load<usize>(a, 4) * 16;
    const receiveRow = RECEIVE + load<usize>(a, 8) * RECEIVE_ROW_BYTES;
    const slowRow = SLOW_TIME + load<usize>(a, 12) * SLOW_ROW_BYTES;
    for (let b = terms; load<usize>(b) < rightColumns; b += TERM_BYTES) {
      const at = row + load<usize>(b) * 16;
      const product = multiply(
        v128.load(receiveRow + load<usize>(b, 8) * 16),
        v128.load(slowRow + load<usize>(b, 12) * 16),
      );
      const term = f64x2.mul(product, v128.load64_splat(rangeRow + load<usize>(b, 4) * 8));
      v128.store(at, f64x2.add(v128.load(at), term));
    }
  }
}

/**
 * The lower triangle of Re(JᴴJ), in whole blocks. This is the Fisher matrix times σ²/2.
 * @param ranges `gramBlock`'s range matrix for each couple of the lower triangle, by rows.
 * @param blocks Their Gram blocks, kept from call to call and computed anew for members that moved.
 * @param size The length of a row of `out`.
 */
export function fisherMatrix(
  members: usize,
  count: usize,
  parameters: usize,
  ranges: usize,
  blocks: usize,
  blockBytes: usize,
  size: usize,
  out: usize,
): void {
  let leftFirst = parameters;
  for (let left = members; left < members + count * MEMBER_BYTES; left += MEMBER_BYTES) {
    const leftEnd = leftFirst + load<usize>(left, 8) * PARAMETER_BYTES;
    let rightFirst = parameters;
    for (let right = members; right <= left; right += MEMBER_BYTES) {
      const rightEnd = rightFirst + load<usize>(right, 8) * PARAMETER_BYTES;
      const rightColumns = load<usize>(right, 4);
      if (load<i32>(left, 12) | load<i32>(right, 12)) {
        // prettier-ignore
        gramBlock(load<usize>(left), load<usize>(left, 4), load<usize>(right), rightColumns, ranges, blocks);
      }
      for (let i = leftFirst; i < leftEnd; i += PARAMETER_BYTES) {
        const gramRow = blocks + load<usize>(i, 16) * rightColumns * 16;
        const row = out + ((i - parameters) / PARAMETER_BYTES) * size * 8;
        for (let j = rightFirst; j < rightEnd; j += PARAMETER_BYTES) {
          const column = multiply(v128.load(j), v128.load(gramRow + load<usize>(j, 16) * 16));
          store<f64>(row + (j - parameters) / 4, sumLanes(f64x2.mul(v128.load(i), column)));
        }
      }
      rightFirst = rightEnd;
      ranges += 32;
      blocks += blockBytes;
    }
    leftFirst = leftEnd;
  }
}
