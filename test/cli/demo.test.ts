import { readdirSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { sentencesOf } from '../../src/cli/demo/prose.js'
import { summarise } from '../../src/cli/demo/summarise.js'
import { describeJson } from '../surface/json-shape.js'
import { expectPromised } from '../surface/promised.js'
import { file, folder, isRunning, launch, run, utf16 } from './fixture.js'

const BEES = `Honey bees live in a colony that shares one hive and one queen.
The weather on Tuesday was rather dull and grey.
Worker bees gather nectar and turn it into honey inside the hive.
My uncle once owned a small green bicycle.
The queen lays all the eggs of the colony, and worker bees feed her.
Nobody remembered to bring any sandwiches that afternoon.
`

const pidsIn = (text) => [...text.matchAll(/pid (\d+)/g)].map(([, pid]) => Number(pid))

describe('the demo', () => {
  it('tells the whole story on the README, from any folder, and leaves nothing', async () => {
    const [cwd, TMPDIR] = [folder(), folder()]
    const { status, stdout, stderr } = await run(['demo'], { cwd, env: { TMPDIR } })
    expect([status, stderr]).toEqual([0, ''])
    expect(stdout).toMatch(
      /1 credit .* taken.*README\.md.*receipt +baf.*Verified trace.*flipped, it fails.*Try next/s
    )
    expect(new Set(pidsIn(stdout)).size).toBe(3)
    expect([pidsIn(stdout).filter(isRunning), readdirSync(cwd), readdirSync(TMPDIR)]).toEqual([[], [], []])
  })

  it("summarises the user's file with the cheaper provider, which is not the bootstrap peer", async () => {
    const { stdout } = await run(['demo', file('bees.txt', utf16(BEES.replaceAll('\n', '\r\n'))), '--json'])
    const { summary, receipt, providers, offers, evidence, tampered } = JSON.parse(stdout)
    expect(summary).toBe(summarise(BEES))
    expect(offers.map(({ price }) => price.amount)).toEqual(['1', '3'])
    expect(receipt).toMatchObject({ provider: providers[1].did, status: 'completed' })
    expect(evidence.receipts).toEqual([receipt])
    expect(tampered.code).toMatch(/^[A-Z_]+$/)
    await expectPromised('json-demo.txt', describeJson([['demo', [JSON.parse(stdout)]]]))
  })

  it('cleans up when it is interrupted', async () => {
    const TMPDIR = folder()
    const demo = launch(['demo'], { env: { TMPDIR } })
    await expect.poll(() => readdirSync(TMPDIR)).toHaveLength(1)
    demo.child.kill('SIGINT')
    // The providers share its stderr, so that closes only when they have ended too.
    expect(await demo.ended).toMatchObject({ status: 130, stderr: '' })
    expect(readdirSync(TMPDIR)).toEqual([])
  })

  it('takes its providers with it when it is killed', async () => {
    const demo = launch(['demo'], { env: { TMPDIR: folder() } })
    await expect.poll(() => pidsIn(demo.stdout())).toHaveLength(3)
    demo.child.kill('SIGKILL')
    await expect.poll(() => pidsIn(demo.stdout()).filter(isRunning)).toEqual([])
  })

  it('refuses an empty file', async () => {
    expect(await run(['demo', file('a.md', '\n')])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('empty')
    })
  })
})

describe('the summariser', () => {
  it('picks the sentences that carry the subject, in their order', () => {
    expect(summarise(BEES).trimEnd().split('\n')).toEqual(
      BEES.split('\n').filter((line) => line.includes('bees'))
    )
  })

  it('reads the prose of Markdown and nothing else', () => {
    const markdown = [
      '---\ntitle: Front matter\n---',
      '# Heading\n\nUnderlined\n====',
      '[![badge](a.svg)](b) It has **bold**, _slanted_ and [linked](http://a) words,\ne.g. `a_b * <c>`. Dr. Who is next.',
      '```sh\nnpm ci\n\nnpm test\n```',
      '    indented code',
      '| a | b |\n|---|---|',
      '<!-- a\n\ncomment -->',
      '- First item\n  goes on.\n- <b>Second</b> item.',
      '> 第一句。第二句。'
    ]
    expect(sentencesOf(markdown.join('\n\n'))).toEqual([
      'It has bold, slanted and linked words, e.g. a_b * <c>.',
      'Dr. Who is next.',
      'First item goes on.',
      'Second item.',
      '第一句。',
      '第二句。'
    ])
  })

  it('gives something for a text with no prose, and cuts an endless sentence', () => {
    expect(summarise('# Only a title\n')).toBe('# Only a title\n')
    expect(summarise('word '.repeat(10_000))).toHaveLength(402)
  })
})
