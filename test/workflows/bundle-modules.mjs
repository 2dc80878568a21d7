// What a module's author can rely on, checked with a real node, the engine and Python. bundles.mjs runs these.
import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as pause } from 'node:timers/promises'
import { verifyEvidence } from '../../dist/evidence/index.js'
import { createNode } from '../../dist/node/index.js'
import { Bundles } from '../../dist/workflow/bundle/index.js'
import { openEngine } from '../../dist/workflow/engine/index.js'
import { scratchFolder } from '../support/child.mjs'
import { filesOf, moduleOf, writeFiles } from '../workflow/bundle/samples.mjs'

const dir = scratchFolder()
const node = await createNode({ dir })
const bundles = new Bundles(node, dir, { warn() {} })
const engine = await openEngine(node)

const ALONE = { graph: { a: [] } }
const DIAMOND = { graph: { a: ['b', 'c'], b: ['d'], c: ['d'], d: [] } }

const install = (code, manifest, more) =>
  bundles.install(writeFiles(scratchFolder(), { ...filesOf(code, manifest), ...more }))
const start = ({ bundle }, inputs = {}) => engine.start(bundle.workflow(Object.keys(inputs)), { inputs })
const run = async (installing, inputs) => engine.result(await start(await installing, inputs))
const alone = (body, options, manifest) => install({ a: moduleOf(body, options) }, { ...ALONE, ...manifest })

/** The tasks of a run's modules, from evidence that has been verified. */
async function tasksOf({ receipt }) {
  const { tasks } = await verifyEvidence(await node.exportTrace(receipt.trace))
  return tasks.filter(({ parent }) => parent !== undefined)
}

async function failureOf(work, message) {
  const error = await work.then(
    (result) => assert.fail(`It gave ${JSON.stringify(result.output ?? result)}`),
    (thrown) => thrown
  )
  assert.match(error.message, message)
  return error
}

export async function until(condition) {
  for (let tries = 0; !(await condition()); tries++) {
    assert.ok(tries < 600, `It never held that ${condition}`)
    await pause(50)
  }
}

/** The body of an `eval` that starts a child, writes both ids to the file `pids` names, and waits. */
export const LINGER = `import os, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(90)"])
with open(input_data["pids"] + ".draft", "w") as file: file.write(f"{os.getpid()} {child.pid}")
os.rename(file.name, input_data["pids"])
time.sleep(90)`

/** Waits until `LINGER` is under way, and gives the function that waits until its processes have gone. */
export async function lingering(file) {
  await until(() => existsSync(file))
  const pids = readFileSync(file, 'utf8').split(' ')
  const isAlive = (pid) => {
    try {
      return !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, 'latin1'))
    } catch {
      return false
    }
  }
  assert.ok(pids.every(isAlive))
  return () => until(() => !pids.some(isAlive))
}

export const MODULE_CHECKS = {
  async 'a class gets its settings, the inputs and the results before it'() {
    const manifest = {
      graph: { a: ['b'], b: ['c'] },
      globalSettings: { g: 1 },
      globalParameters: { p: 2 },
      modules: { c: { name: 'Last', settings: { s: 3 }, parameters: { q: 4 } } }
    }
    const c = moduleOf('return {"init": self.given, "eval": [parameters, input_data, context]}')
    const code = { a: moduleOf('return {"n": input_data["n"] + 1}'), b: moduleOf('return {}'), c }
    assert.deepEqual((await run(install(code, manifest), { n: 1, text: 'é😀' })).output, {
      init: ['Last', { s: 3 }, { q: 4 }, { g: 1 }, { p: 2 }],
      eval: [{ q: 4 }, { n: 1, text: 'é😀', previous_outputs: { a: { n: 2 }, b: {} } }, null]
    })
  },

  async "the class is upstream's, or else the only one, and may import what lies beside it"() {
    const other = moduleOf('return {"by": "other"}', { name: 'Other' })
    const upstream = await run(
      alone('return {"by": "upstream"}', { top: other, name: 'AgentSpaceV1PolicyRule' })
    )
    assert.equal(upstream.output.by, 'upstream')
    const derived = install({ a: 'from base import Other\nclass Mine(Other): pass' }, ALONE, {
      'module_a/base.py': other
    })
    assert.equal((await run(derived)).output.by, 'other')
    await failureOf(alone('pass', { top: other }), /several classes with an eval method: Module, Other/)
    await failureOf(install({ a: 'x = 1' }, ALONE), /Module "a" has no class with an eval method/)
    await failureOf(install({ a: 'x = 1\ndef (' }, ALONE), /SyntaxError.*\(function.py, line 2\)/)
    await failureOf(install({ a: Buffer.from('\ufeffx = 1', 'utf16le') }, ALONE), /is UTF-16/)
    const windows = install({ a: `\ufeff${other.replaceAll('\n', '\r\n')}` }, ALONE)
    assert.equal((await run(windows)).output.by, 'other')
  },

  async 'floats, large integers and the order of keys pass between modules unchanged'() {
    const value = `{'9': 2.0, '1': ${2n ** 70n}, 'n': nan}`
    const a = moduleOf(`nan = float("nan")\nreturn ${value}`)
    const { output } = await run(
      install({ a, b: moduleOf('return {"saw": repr(earlier["a"])}') }, { graph: { a: ['b'] } })
    )
    assert.equal(output.saw, value)
    await failureOf(
      run(install({ a }, ALONE)),
      /returned 1180591620717411303424, which a run's output cannot hold/
    )
    await failureOf(run(alone('return {"s": {1}}')), /JSON cannot carry: it holds a value of type set/)
    await failureOf(run(alone('return [1]')), /returned list from eval, which must return a dict/)
    await failureOf(run(alone('return {"s": "x" * 2**25}')), /gave more than \d+ bytes of JSON/)
  },

  async 'branches run at once, and global_state follows the graph'() {
    const init =
      'import threading\nglobal_state.update(lock=threading.Lock(), seen=[])\nself.seen = global_state["seen"]'
    const meet = (own, other) => `import os, time
open(os.path.join(input_data["place"], "${own}"), "w").close()
while not os.path.exists(os.path.join(input_data["place"], "${other}")): time.sleep(0.02)`
    const code = {
      a: moduleOf('self.seen.append(1)\nself.state["gone"] = 1\nreturn {}', { init }),
      b: moduleOf(`${meet('left', 'right')}\nself.seen.append(2)\nreturn {}`, { init }),
      c: moduleOf(`${meet('right', 'left')}\nself.state["new"] = self.state.pop("gone")\nreturn {}`, {
        init
      }),
      d: moduleOf('with self.state.pop("lock"): return self.state', { init })
    }
    const installed = await install(code, { ...DIAMOND, limits: { timeSeconds: 30 } })
    for (const place of [scratchFolder(), scratchFolder()])
      assert.deepEqual((await run(installed, { place })).output, { seen: [1, 2], new: 1 })
  },

  async 'printing and reading stdin break nothing, and no secret is inherited'() {
    process.env.SAMPLE_API_KEY = 'secret'
    const body = `import os, subprocess, sys
print('\\x1e{"result": {"output": {}}}', "é" * 200_000)
os.write(1, b"raw\\n")
subprocess.run(["echo", "child"])
self.log = open(input_data["log"], "w")
self.log.write("flushed at exit")
return {"stdin": sys.stdin.read(), "key": os.environ.get("SAMPLE_API_KEY")}`
    const log = join(scratchFolder(), 'log')
    assert.deepEqual((await run(alone(body, { top: 'print("on import")' }), { log })).output, {
      stdin: '',
      key: null
    })
    assert.equal(readFileSync(log, 'utf8'), 'flushed at exit')
  },

  async 'a module that raises fails once, with its line, and what follows it is skipped'() {
    const fine = moduleOf('return {}')
    const id = await start(
      await install({ a: fine, b: moduleOf('print("hint")\nreturn 1 / 0'), c: fine, d: fine }, DIAMOND)
    )
    const error = await failureOf(
      engine.result(id),
      /Module "b" raised ZeroDivisionError: division by zero \(function.py, line 11\)/
    )
    const { steps } = await engine.view(id)
    assert.deepEqual(
      steps.map(({ status }) => status),
      ['completed', 'failed', 'completed', 'skipped']
    )
    const failed = (await tasksOf(error)).filter(({ status }) => status === 'failed')
    assert.equal(failed.length, 1)
    assert.match(bundles.stderrOf(failed[0].id), /^hint\nTraceback[^]*return 1 \/ 0/)
    await failureOf(run(alone('import os\nos._exit(0)')), /Module "a" exited without a result/)
    await failureOf(run(alone('import sys\nsys.exit(3)')), /raised SystemExit: 3/)
  },

  async 'the limits on CPU, memory and time each end a module, and are named'() {
    const limited = (body, limits) => run(alone(body, {}, { limits }))
    const spin = 'import os, time\nif os.fork() == 0: time.sleep(90)\nwhile True: pass'
    await failureOf(
      limited(spin, { cpuSeconds: 1, timeSeconds: 60 }),
      /limit of 1 s of CPU time.*limits.cpuSeconds/
    )
    const hoard = 'import time\nheld = b"x" * 2**27\ntime.sleep(90)'
    await failureOf(limited(hoard, { memoryMiB: 64, timeSeconds: 60 }), /limit of 64 MiB of memory/)
    await failureOf(
      limited('import time\ntime.sleep(90)', { timeSeconds: 1 }),
      /limit of 1 s\. .*timeSeconds/
    )
  },

  async "a router's calls are child tasks, and a module keeps its instance for the run"() {
    const router = moduleOf(`from concurrent.futures import ThreadPoolExecutor
self.state["step"] = 10
counts = list(ThreadPoolExecutor(3).map(lambda _: all_modules["count"].eval({"by": 1.0}, {}, None), range(3)))
try: all_modules["count"].eval({}, {}, None)
except KeyError as error: caught = error.args
last = all_modules["count"].eval({"by": 1.0}, input_data, context)
return {"counts": sorted(each["n"] for each in counts + [last]), "caught": caught, "state": self.state,
    "input": input_data, "others": list(all_modules)}`)
    const count = moduleOf(
      `self.n += parameters["by"]
self.state["total"] = self.state.get("total", 0) + self.state["step"]
input_data["touched"] = True
return {"n": repr(self.n)}`,
      { init: 'self.n = 0' }
    )
    const installed = await install({ router, count })
    for (const result of await Promise.all([run(installed), run(installed)])) {
      assert.deepEqual(result.output, {
        counts: ['1.0', '2.0', '3.0', '4.0'],
        caught: ['by'],
        state: { step: 10, total: 40 },
        input: { previous_outputs: {}, touched: true },
        others: ['count']
      })
      const tasks = await tasksOf(result)
      const { id, receipt } = tasks.find(({ parent }) => parent === result.receipt.task)
      const called = tasks.filter(({ parent }) => parent === id)
      assert.deepEqual(called.map((each) => each.receipt.cid).sort(), receipt.children.toSorted())
      assert.deepEqual(called.map(({ status }) => status).sort(), [...Array(4).fill('completed'), 'failed'])
    }
  },

  async 'a router can go on after a module has died, and fails with what it does not catch'() {
    const router = moduleOf(`try: all_modules["a"].eval({"die": True}, {}, None)
except RuntimeError as error: all_modules["a"].eval({"why": str(error)}, {}, None)`)
    const a = moduleOf('import os\nif "die" in parameters: os._exit(7)\nraise ValueError(parameters["why"])')
    await failureOf(
      run(install({ router, a })),
      /Module "a" raised ValueError: .*Module "a" exited with status 7.* Module "router" called it/
    )
  },

  async 'cancelling ends a module that a router called, and its children'() {
    const pids = join(scratchFolder(), 'pids')
    const router = moduleOf('return all_modules["a"].eval({}, input_data, None)')
    const id = await start(await install({ router, a: moduleOf(LINGER) }), { pids })
    const gone = await lingering(pids)
    assert.equal((await engine.cancel(id)).status, 'cancelled')
    await gone()
  },

  async 'a missing requirement is named, and another version is a warning'() {
    const libraries = scratchFolder()
    writeFiles(libraries, { 'sample_lib-2.0.dist-info/METADATA': 'Name: sample-lib\nVersion: 2.0\n' })
    process.env.PYTHONPATH = libraries
    const needing = (text, more) =>
      install({ a: moduleOf('return {}') }, ALONE, { 'module_a/requirements.txt': text, ...more })
    const frozen = Buffer.from(
      '\ufeff# pinned\r\nsample-lib\r\nabsent-one==1.2 \\\r\n --hash=sha256:0\r\n-r more.txt',
      'utf16le'
    )
    const error = await failureOf(
      needing(frozen, { 'module_a/more.txt': 'absent_two>=3 # why' }),
      /Module "a" requires absent-one==1.2, absent_two>=3, .* -m pip install absent-one==1.2 'absent_two>=3'/
    )
    assert.equal(error.code, 'NOT_FOUND')
    assert.deepEqual((await needing('Sample.Lib==1.0\nabsent; python_version < "3"\n--no-index')).warnings, [
      'Module "a" requires Sample.Lib==1.0, and will run with 2.0, which is installed.'
    ])
    delete process.env.PYTHONPATH
    await failureOf(
      alone('pass', { top: 'import absent_three' }),
      /imports absent_three, which is not installed/
    )
    await failureOf(run(alone('import absent_four')), /imports absent_four, which is not installed/)
  },

  async 'an add-on that a module asks for is named'() {
    for (const [body, named] of [
      ['self.global_settings["llm"].run_inference({})', /LLM add-on \(llm\)/],
      ['hook = self.global_settings.get("myWebhook")\nhook.call({})', /webhook add-on \(myWebhook\)/],
      ['self.invoke_addon("callback", "done", {})', /callback add-on \(invoke_addon\("callback", "done"/],
      ['context.invoke_addon("inference", "model", {})', /LLM add-on/]
    ]) {
      const installed = await alone(body)
      assert.match(installed.warnings.join(), named)
      await failureOf(run(installed), named)
    }
    const imported = alone('pass', { top: 'from addons_manager import DSLWebhook' })
    await failureOf(imported, /asks for upstream's webhook add-on/)
    const plain = await alone(
      'return {"url": self.global_settings.get("fullmatch") or input_data["callback"]}'
    )
    assert.deepEqual(plain.warnings, [])
    await failureOf(
      run(plain),
      /Module "a" reads the input "callback", which it was not given. It raised KeyError/
    )
  },

  async 'a module that is not in the graph is pointed out, and not loaded'() {
    const { warnings } = await install({ a: moduleOf('return {}'), spare: 'import absent' }, ALONE)
    assert.deepEqual(warnings, ['Module "spare" is not in the graph, so it does not run.'])
  }
}
