// Rules with the steps that they take, worked out from the tables of cel.md.
const [NODE, CALL] = [2, 18]
const read = (length) => Math.ceil(length / 8)
const scan = (length) => Math.ceil(length / 2)
const keys = (count, digits, length) => 8 + count * (8 + digits ** 2) + read(digits * length)
const zeros = (count) => Array.from({ length: count }, () => 0)
const compiling = (length, size, atoms) =>
  16_384 + 512 * (size + length) + (atoms > 255 ? 0 : 4 * size * atoms)

const TEXT = 'some plain words here'
/** `X == literal` or `X != literal`, beside X and reading a string. */
const EQUALS = CALL + NODE + 4
/** `!input.matches(literal)` on TEXT, beside compiling. */
const matching = (length, rate) => 2 * CALL + 2 * NODE + read(length) + Math.ceil(23 * rate)

const vector = ([reason, require, input, steps]) => ({ reason, require, input: JSON.stringify(input), steps })

// prettier-ignore
export const rules = {
  valid: [
    ['a literal', 'true', null, NODE],
    ['a comparison of a field', 'input.a < 2', { a: 1 }, CALL + 3 * NODE],
    ['a run of terms, with an error that is overruled', 'input.b || false || true', { a: 1 }, 5 * NODE + 128],
    ['a run in brackets', 'true && (true && (false || true))', null, 6 * NODE],
    ['runs of signs', '!!!(!!(--input > -1.5))', -2, 2 * CALL + 2 * NODE],
    ['a loop that keeps items', 'input.filter(x, x > 1) == [2]', [1, 2], CALL + 2 * NODE + 8 + 2 * (2 + CALL + 2 * NODE) + 8 + (2 * NODE + 16) + 2 * 4],
    ['loops that just fit', 'input.all(a, input.all(b, true))', zeros(1134), 12 + 1134 * (14 + 4 * 1134)],
    ['the keys of a map', 'size(input) == 5', { a: 1, bb: 2, c: 3, d: 4, e: 5 }, EQUALS + CALL + NODE + keys(5, 3, 6)],
    ['the size of a string', 'size(input) == 21', TEXT, EQUALS + CALL + NODE + scan(21)],
    ['a search', 'input.contains("plain words here")', TEXT, CALL + 2 * NODE + scan(2 * 21)],
    ['a position', 'input.indexOf("p") == 5', TEXT, EQUALS + CALL + 2 * NODE + scan(21) + 21],
    ['a substring', 'input.substring(17) == "here"', TEXT, EQUALS + read(4) + CALL + 2 * NODE + 21],
    ['a split and a join', 'input.replace(" ", "") != ""', TEXT, EQUALS + CALL + 3 * NODE + scan(21) + 3 * 16 + 4 + 18],
    ['case', 'input.upperAscii() != ""', TEXT, EQUALS + CALL + NODE + 128 + 2 * 21],
    ['the text of JSON', 'text(input) != ""', { a: [1.5, true] }, EQUALS + CALL + NODE + 4 * 8 + 64 + keys(1, 1, 1) + (2 + 1) + (2 + 3)],
    ['a time', 'timestamp(input).getHours("UTC") == 1', '2026-01-01T01:00:00Z', EQUALS + 2 * CALL + 2 * NODE + 1024 + 128 + 3 + 8192],
    ['a small pattern', '!input.matches("[^ @]+@[^ @]+")', TEXT, matching(13, 1 + 1 / 8) + compiling(13, 5, 3)],
    ['a pattern with repeats', '!input.matches("(?:a|b?c){20}")', TEXT, matching(13, 1 + (8 * 2) / 8) + compiling(13, 120, 60)],
    ['a pattern of 255 atoms', '!input.matches("a{255}")', TEXT, matching(6, 1 + (32 * 8) / 8) + compiling(6, 255, 255)],
    ['a pattern of 256 atoms', '!input.matches("a{256}")', TEXT, matching(6, 256) + compiling(6, 256, 256)],
    ['a pattern with a table and a folded range', String.raw`!input.matches(r"(?i)\pN[a-\x{100}]")`, TEXT, matching(18, 1 + 1 / 8) + compiling(18, 2, 2) + 65_536 + 32_768 + 524_288],
    ['a variable that is put in NFC', 'input.a != "é"', { a: 'bc' }, 3 * 16 + 3 * 8 + keys(1, 1, 1) + EQUALS + 2 * NODE + read(1)]
  ].map(vector),
  invalid: [
    ['loops that do not fit', 'input.all(a, input.all(b, true))', zeros(1135), 4_000_000 + 128 * (8 + 8 * 1135)],
    ['running out, which no term overrules', '"".matches(input) || true', 'a{2049}', 4_000_000 + 128 * (8 + 7)]
  ].map(vector)
}
