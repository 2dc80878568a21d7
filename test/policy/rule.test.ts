import { describe, expect, it, vi } from 'vitest'
import { compile, facts, verdict } from './sample-facts.js'

/** Also as a negation, so that false is told from a fault. */
async function expectTrue(expression, payload) {
  expect(await verdict(expression, payload)).toEqual({ holds: true })
  expect(await verdict(`!(${expression}\n)`, payload)).toEqual({ holds: false })
}

describe('numbers', () => {
  it.each([3, 3.5])('behave alike when JSON has %d', async (n) => {
    for (const expression of [
      'input.n + 1 > 2',
      'input.n + 0.5 > 3',
      'input.n / 2 >= 1.5',
      '-input.n < 0',
      'input.n % 2 >= 1',
      'int(input.n) == 3'
    ]) {
      await expectTrue(expression, { n })
    }
    expect(await verdict('input.n == 3', { n })).toEqual({ holds: n === 3 })
  })

  it.each([
    'offer.price <= 5 && offer.price * 2 <= 0.5',
    'metrics.output_size < 1000 && metrics.output_size / metrics.input_size == 2.5',
    'size(output) < 10 && size(output) * 0.5 == 1.5',
    '7 / 2 == 3 && -7 % 2 == -1 && 7 / 2.0 == 3.5',
    'input[input[0]] == 2 && 2 in input && input == [1, 2.0, 3]',
    '"abc".substring(input[0]) == "bc" && string(input[2]) == "3"',
    '9007199254740993 > 9007199254740992.0 && 9007199254740993 != 9007199254740992.0',
    '0.0 / 0.0 != 0.0 / 0.0',
    'type(input[0]) == double && type(1) == int && type(input) == list'
  ])('%s', (expression) => expectTrue(expression, [1, 2, 3]))
})

describe('matches on JSON', () => {
  it.each([
    [['a section', 'another'], true],
    [['a section', 'write to ann@example.org'], false],
    [{ to: [{ address: 'ann@example.org' }] }, false],
    [{ 'ann@example.org': 1 }, false]
  ])('searches all the text of %j', async (payload, holds) => {
    expect(await verdict('!output.matches("[^ @]+@[^ @]+")', payload)).toEqual({ holds })
  })
})

describe('the language', () => {
  it.each([
    "has(provider.claims.region) && !has(provider.claims.roles) && 'doctor' in requester.claims.roles",
    "capability.idempotent && 'text' in capability.tags && offer['unit'] == 'credit'",
    "!has(provider.claims.constructor) && !('toString' in provider.claims) && !has(provider.claims.__proto__)",
    'has(input.nothing) && input.nothing == null && "nothing" in input',
    'input.constructor == 1 && input.__proto__ == 2 && input["$typeName"] == "x" && size(input) == 4',
    '{"__proto__": 1, "b": [2]} == {"b": [2.0], "__proto__": 1} && {"a": 1} != {"b": 1}',
    '{"b": 1, "10": 1, "9": 1, "a": 1}.map(key, key) == ["10", "9", "a", "b"]',
    '[1, 2, 3].filter(x, x > 1).map(x, x * 2) == [4, 6] && [1, 2].map(x, x > 1, -x) == [-2]',
    '[1, 2].exists_one(x, x > 1) && ![2, 2].existsOne(x, x > 1) && [].all(x, false)',
    '[[1, 2], [3]].all(x, x.exists(x, x > 1) && size(x) > 0) && [1].all(now, now == 1)',
    '(input.absent || true) && !(input.absent && false) && [0, 1].exists(x, 1 / x == 1)',
    '(true ? 1 : input.absent) == 1 && [1] + [2] == [1, 2]',
    'size("a😀") == 2 && "😀ab".charAt(1) == "a" && "😀ab".indexOf("b") == 2 && "a😀b".substring(1, 2) == "😀"',
    '"abab".lastIndexOf("a") == 2 && "abab".indexOf("a", 1) == 2 && "a".indexOf("z") == -1 && "a".charAt(1) == ""',
    '"ÄBc@[".lowerAscii() == "Äbc@[" && "äbC{".upperAscii() == "äBC{" && " a\\n".trim() == "a"',
    '"a,b,".split(",") == ["a", "b", ""] && "a,b,c".split(",", 2) == ["a", "b,c"] && "a😀".split("") == ["a", "😀"]',
    '"aaa".replace("a", "$&") == "$&$&$&" && "aaa".replace("a", "b", 2) == "bba" && "a".replace("a", "b", 0) == "a"',
    '"ab".replace("", "-") == "-a-b-" && "ab".replace("", "-", 2) == "-a-b" && "".replace("", "-") == "-"',
    '["a", "b"].join("-") == "a-b" && "%s:%d:%.1f".format(["a", 1, 0.5]) == "a:1:0.5" && strings.quote("a") == \'"a"\'',
    '"abc".startsWith("a") && "abc".endsWith("c") && "abc".contains("b") && "a" < "b" && "a" + "b" == "ab"',
    '"ABC".matches("(?i)^a") && matches("a1", r"\\d") && ["x", "b"].exists(p, "abc".matches(p))',
    'int("-12") == -12 && double("1e3") == 1000 && bool("true") && !bool("0") && string(true) == "true"',
    '"http://a" != "" // a comment\n// another\n&& true // and a last one'
  ])('%s', (expression) =>
    expectTrue(expression, JSON.parse('{"nothing":null,"constructor":1,"__proto__":2,"$typeName":"x"}'))
  )

  it('reads bytes', () =>
    expectTrue(
      'size(input) == 2 && input == b"hi" && input < b"hi!" && string(input + bytes("!")) == "hi!"',
      Buffer.from('hi')
    ))

  it('gathers all the text in a value', () =>
    expectTrue('text(input) == "a\\n1.5\\nx\\nb\\nhi\\ufffd"', {
      b: Uint8Array.of(104, 105, 255),
      a: [1.5, true, null, ['x']]
    }))

  it.each(['UTC', 'Europe/London'])('tells the time alike on a machine in %s', async (zone) => {
    vi.stubEnv('TZ', zone)
    for (const expression of [
      'now > timestamp("2026-03-29T03:30:00+02:00") && now - duration("1h") < timestamp("2026-03-29T00:31:00Z")',
      'now.getHours() == 1 && now.getHours("-02:30") == 23 && now.getHours("Europe/Berlin") == 3',
      'now.getHours("America/New_York") == 21 && now.getHours("UTC") == 1 && now.getMinutes("05:30") == 0',
      '[now.getFullYear(), now.getMonth(), now.getDate(), now.getDayOfWeek(), now.getDayOfYear()] == [2026, 2, 29, 0, 87]',
      'string(now) == "2026-03-29T01:30:15.250Z" && timestamp(int(now)) == now - duration("250ms")',
      'duration("1h30m").getMinutes() == 90 && string(duration("-1.5s")) == "-1.500s"'
    ]) {
      await expectTrue(expression)
    }
    vi.unstubAllEnvs()
  })

  it('knows the variables that it names, and touches no others', async () => {
    const rule = await compile('[1].all(input, input < offer.price + size(output))')
    expect(rule.reads).toEqual(new Set(['offer', 'output']))
    const guarded = Object.defineProperty(facts({ output: 'ab' }), 'input', {
      get: () => expect.unreachable()
    })
    expect(rule.test(guarded)).toEqual({ holds: true })
  })
})

describe('a fault denies, and quotes no data', () => {
  it.each([
    ['input.secret', 'a value of type string stands where a bool must'],
    ['input.absent == 1', 'there is no field "absent"'],
    ['provider.claims.constructor != null', 'there is no field "constructor"'],
    ['!has(input.secret.x)', 'the field "x" was sought in a value that is not a map'],
    ['input[input.secret] == 1', 'a map has no such key'],
    ['[1][input.n] == 1', 'a position or count is not a whole number'],
    ['[1][-1] == 1', 'a list has no such item'],
    ['!input.contains("x")', 'contains does not apply to (map, string)'],
    ['!"a".matches(input.secret)', 'a pattern is not valid'],
    ['int(input.secret) > 0', 'a string is not an int'],
    ['!(double(input.secret) > 0)', 'a string is not a double'],
    ['timestamp(input.secret) < now', 'a string is not a timestamp'],
    ['duration(input.secret) < duration("1s")', 'a string is not a duration'],
    ['now.getHours(input.secret) > 0', 'a time zone is not known'],
    ['("%" + input.secret).format([1]) != ""', 'a format does not fit its values'],
    ['input.secret.substring(99) == ""', 'a position is outside its string'],
    ['size({input.secret: 1, input.secret: 2}) > 0', 'a map has the same key twice'],
    ['9223372036854775807 + 1 > 0', 'an int overflowed'],
    ['[1, 0].all(x, 1 / x == 1)', 'an int was divided by zero'],
    ['string(b"\\xff") != ""', 'bytes are not UTF-8']
  ])('%s', async (expression, fault) => {
    expect(await verdict(expression, { secret: '(s3cret', n: 0.5 })).toEqual({ holds: false, fault })
  })

  it('when a variable is missing', async () => {
    expect(await verdict('true || output == 1')).toEqual({ holds: false, fault: 'there is no output' })
  })
})

describe('compiling refuses', () => {
  it.each([
    ['ouput == 1', 'character 1: There is no variable "ouput". Did you mean "output"?'],
    ['constructor == 1', 'There is no variable "constructor"'],
    ['[1].all(x, true) && x', 'character 21: There is no variable "x"'],
    ['chunk == 1', 'A post rule has no chunk. Use "stage: run"'],
    ['offer.prise < 1', 'character 7: There is no field "prise". Did you mean "price"?'],
    ['provider.region == "eu"', 'What is attested stands under claims.'],
    ['offer.unit.size > 1', 'Write size(…).'],
    ['output.machtes("a")', 'Did you mean "matches"?'],
    ['contains(output, "a")', 'Write value.contains(…).'],
    ['has(input)', 'has takes one field'],
    ['input.all(true)', 'all takes a name and an expression'],
    ['output.startsWith(1)', 'startsWith does not apply to (dyn, int). It takes (string, string).'],
    ['offer.price != "5"', 'double and string are never equal'],
    ['size(output)', 'must be true or false, but this is of type int'],
    ['input.map(x, x)', 'of type list'],
    ['offer.price && true', 'This must be a bool'],
    ['now > timestamp("tomorrow")', 'character 17: This is not a timestamp'],
    ['now - now < duration("1d")', 'This is not a duration'],
    ['output.matches("(a")', 'character 16: This pattern cannot be used: missing closing )'],
    ['output.matches("(?=a)")', 'no look-around'],
    ['output.matches("\\bword\\b")', 'is a backspace'],
    ['offer.price = 1', 'character 13: This is not valid CEL. Compare with ==.'],
    ['true and false', 'Write &&'],
    ['input == "a', 'This quote is never closed.'],
    ['input.in == 1', 'That word is reserved'],
    ['true &&\n(1 +', 'This is not valid CEL'],
    ['1u == 1u', 'no unsigned ints'],
    ['9223372036854775808 > 0', 'too large for an int'],
    ['a.B{c: 1} == 1', 'no protobuf messages'],
    ['size({1: 2}) > 0', 'This must be a string']
  ])('%s', async (expression, message) => {
    await expect(compile(expression)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining(message)
    })
  })

  it('in words that are safe in a terminal', async () => {
    const { message } = await compile('output.matches("(\u001b[2J\u009b")').catch((error) => error)
    expect(message).toMatch(/^\P{C}+cannot be used\P{C}+$/u)
  })
})
