// What people write: workflows, policies, rules and specs.
import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { parse } from 'yaml'
import { readPolicy } from '../../dist/policy/document.js'
import { compileRule } from '../../dist/policy/rule.js'
import { parseSpec } from '../../dist/spec/read-spec.js'
import { checkMacro, isMacroFile, parseWorkflow } from '../../dist/workflow/language/index.js'
import { mutatedText, mutatedValue, placesIn } from './mutation.mjs'

function examples(name) {
  const folder = new URL(`../../examples/${name}/`, import.meta.url)
  return readdirSync(folder)
    .filter((file) => file.endsWith('.yaml'))
    .map((file) => readFileSync(new URL(file, folder), 'utf8').replace(/^#.*\n/gm, ''))
}

/** Half the cases change the text, and half its data, which gets them past the YAML reader. */
function language(texts, read) {
  const documents = texts.map((text) => parse(text))
  const donors = documents.flatMap((document) => placesIn(document))
  const asJson = (value) =>
    JSON.stringify(value, (_, each) => (typeof each === 'bigint' ? Number(each) : each))
  return (dice) => {
    const text = dice.oneIn(2)
      ? mutatedText(dice.pick(texts), texts, dice)
      : asJson(mutatedValue(dice.pick(documents), donors, dice))
    return () => read(text)
  }
}

const LOOPS = `goal: Polish
features: [experimental.loops]
inputs: { doc: text, docs: [a, b] }
constraints: { length: <400w, deadline: PT2M, budget: 5 }
plan:
  - id: first
    call: Draft(doc, tone="plain")
    retries: 2
    timeout: 30s
  - parallel: [{ map: "Check(docs[*])", concurrency: 2 }, { call: Score(first), when: size(first) > 3 }]
  - loop: [{ call: Improve() }]
    max: 3
    until: it.score > 0.9
`

export const workflows = language([...examples('workflows'), LOOPS], (text) =>
  isMacroFile(text) ? checkMacro(text) : parseWorkflow(text)
)

export const policies = language(examples('policies'), readPolicy)

export const specs = language(
  examples('specs').map((text) => text.replaceAll(/\$ref: \S*\.json[^\s,}]*/g, 'type: object')),
  (text) => parseSpec(text, 'spec')
)

const RULES = [
  ...examples('policies').flatMap((text) => parse(text).rules?.map(({ require }) => require) ?? []),
  'input.items.all(x, x.n >= 0 && x.name.matches("^item[0-9]+$"))',
  'input.items.map(x, x.n * 2).filter(n, n % 3 == 1).exists_one(n, n in [4, 5u, 6.0])',
  'has(input.items) ? output.split(" ").join("-").substring(1, 4).size() > 2 : {"a": b"\\x00"}["a"] == bytes(output)',
  'now - timestamp("2026-01-01T00:00:00Z") > duration("1h") && now.getHours("+01:00") < 24',
  '"%s %.2f".format([output.lowerAscii().replace("a", "b"), double(int("12") / 5)]).indexOf("b") >= -1'
]
const party = { did: 'did:key:z', claims: { roles: ['doctor'], region: 'eu-west' } }
const FACTS = {
  input: { items: [0, 1, 2].map((n) => ({ n, name: `item${n}` })) },
  output: 'A few words',
  offer: { price: 0.25, unit: 'credit', features: [] },
  capability: { cid: 'bafy', name: 'a', version: '1.0.0', idempotent: true, side_effects: 'none', tags: [] },
  requester: party,
  provider: party,
  metrics: { input_size: 10, output_size: 11, chunks: 0, duration: 12, depth: 0 },
  now: Date.UTC(2026, 2, 1)
}

/** A rule that compiles gives a verdict, the same each time, and not by way of an error that nobody foresaw. */
export function rules(dice) {
  const require = mutatedText(dice.pick(RULES), RULES, dice)
  return async () => {
    const rule = await compileRule({ id: 'rule', stage: 'post', require })
    const verdict = rule.test(FACTS)
    assert.notEqual(verdict.fault, 'the rule could not be evaluated', require)
    assert.deepEqual(rule.test(FACTS), verdict)
  }
}
