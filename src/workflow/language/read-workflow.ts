import { checkVersion, type FetchMacro, Importer, isFlag, readFeatures, readMacros } from './macros.js'
import { spreadPolicies } from './policy-flow.js'
import { readConstraints, readWeights } from './read-goal.js'
import { readInputs, readPolicies } from './read-inputs.js'
import { readPlan } from './read-plan.js'
import { label, prose, section, valueAt } from './scalars.js'
import { SourceFile } from './source-file.js'
import type { Workflow } from './workflow.js'

export interface ReadOptions {
  /** The name of the source, for messages. */
  file?: string
  fetch?: FetchMacro
}

const KEYS = [
  'goal',
  'inputs',
  'plan',
  'constraints',
  'policy',
  'select',
  'features',
  'version',
  'description',
  'imports',
  'macros'
] as const

export async function readWorkflow(
  text: string,
  { file = 'workflow', fetch }: ReadOptions
): Promise<Workflow> {
  const source = new SourceFile(text, file)
  try {
    return await read(source, new Importer(fetch))
  } catch (error) {
    throw source.explain(error)
  }
}

export async function readMacroFile(
  text: string,
  { file = 'macro', fetch }: ReadOptions
): Promise<{ name: string; params: string[] }> {
  const { name, params } = await new Importer(fetch).macroFile(new SourceFile(text, file, true))
  return { name, params }
}

async function read(file: SourceFile, importer: Importer): Promise<Workflow> {
  const root = file.root()
  checkVersion(root)
  if (valueAt(root, 'macro') !== undefined && valueAt(root, 'goal') === undefined) {
    throw root.mistake('This is a macro file. Publish it, and name its CID under a workflow\'s "imports".')
  }
  const fields = root.fields('A workflow', KEYS)
  if (fields.goal === undefined)
    throw root.mistake('A workflow needs a goal. Add a line such as "goal: Digest".')
  if (fields.plan === undefined) throw root.mistake('A workflow needs a plan. Add "plan:" and its steps.')
  const goal = label(fields.goal, 'goal')
  const policy = section(fields.policy, 'policy', ['require', 'inputs'])
  const inputs = readInputs(file, fields.inputs, policy.inputs)
  const optimize = readWeights(fields.select)
  const features = readFeatures(fields.features)
  const head = {
    goal,
    ...(fields.description?.isEmpty === false && { description: prose(fields.description, 'description') }),
    inputs,
    constraints: readConstraints(fields.constraints),
    policies: readPolicies(policy.require),
    ...(optimize && { optimize }),
    features: features.filter((feature) => !isFlag(feature))
  }
  const macro = readMacros(fields.macros, await importer.imports(file, fields.imports), { file, features })
  const names = inputs.map(({ name }) => name)
  const { plan } = readPlan(fields.plan, {
    file,
    inputs: names,
    isMacro: false,
    features,
    policies: [],
    macro
  })
  const workflow: Workflow = { version: 1, ...head, ...plan }
  spreadPolicies(workflow)
  return workflow
}
