/** `most` is absent where nothing bounds it before the run. */
export interface Range {
  least: number
  most?: number
}

/** A peer's schema can claim any length, so what passes the whole numbers counts as unbounded. */
export function range(least: number, most: number = least): Range {
  return most > Number.MAX_SAFE_INTEGER
    ? { least: Math.min(least, Number.MAX_SAFE_INTEGER) }
    : { least, most }
}

export const upper = ({ most = Infinity }: Range): number => most

export function sum(one: Range, other: Range): Range {
  return range(one.least + other.least, upper(one) + upper(other))
}

export function product(one: Range, other: Range): Range {
  // Nothing, however often it is done, is nothing.
  return range(one.least * other.least, one.most === 0 || other.most === 0 ? 0 : upper(one) * upper(other))
}

export function longest(ranges: Range[]): Range {
  return range(Math.max(0, ...ranges.map(({ least }) => least)), Math.max(0, ...ranges.map(upper)))
}

/** What covers them all. */
export function hull(ranges: Range[]): Range {
  return range(Math.min(...ranges.map(({ least }) => least)), Math.max(...ranges.map(upper)))
}
