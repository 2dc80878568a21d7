import { Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { describe, expect, it } from 'vitest'
import { readPeerList } from '../../src/daemon/settings.js'
import { parseJson } from '../../src/reader/json.js'
import { readText, utf8Pieces } from '../../src/reader/text.js'
import { file, folder, utf16 } from '../cli/fixture.js'

const CLEAN = 'première\nsecond 😀\n'
const ADDRESS = '/ip4/127.0.0.1/tcp/4001'

describe('readText', () => {
  it.each([
    ['a byte-order mark', `\uFEFF${CLEAN}`],
    ['UTF-16', utf16(CLEAN)],
    ['big-endian UTF-16', utf16(CLEAN).swap16()],
    ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
    ['CR', CLEAN.replaceAll('\n', '\r')],
    ['trailing blanks', `${CLEAN.replace('\n', ' \t\n')}\n \n`],
    ['no last line end', CLEAN.trimEnd()]
  ])('reads a file with %s as the clean one', async (_, content) => {
    expect(await readText(file('a.txt', content))).toBe(CLEAN)
  })

  it.each([
    ['a legacy code page', Buffer.from('one\r\ncafé\r\n', 'latin1'), /a\.txt, line 2: it is not UTF-8/],
    [
      'UTF-16 with no mark',
      Buffer.from('one\ncafé', 'utf16le'),
      /a\.txt, line 1: .*UTF-16 with no byte-order mark/
    ],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), /a\.txt, line 1: .*UTF-32/],
    ['UTF-16 that is cut short', utf16('one').subarray(0, -1), /a\.txt: .*cut short/],
    ['too much', Buffer.alloc(2 ** 20 + 1, 'a'), /a\.txt is larger than/]
  ])('refuses %s', async (_, content, message) => {
    await expect(readText(file('a.txt', content))).rejects.toThrow(message)
  })

  it('says why it cannot read', async () => {
    await expect(readText(folder())).rejects.toThrow('it is a folder')
    await expect(readText(`${folder()}/none`)).rejects.toThrow('there is no such file')
  })
})

describe.each([1, 7, 10_000])('utf8Pieces, given %i bytes at a time', (step) => {
  const TEXT = 'é😀\uFEFF€\r\n'.repeat(100)
  const read = (content) => {
    const bytes = Buffer.from(content)
    const pieces = Array.from({ length: Math.ceil(bytes.length / step) }, (_, at) =>
      bytes.subarray(at * step, (at + 1) * step)
    )
    return buffer(utf8Pieces(Readable.from(pieces), 'a.txt')).then(String)
  }

  it('changes only the encoding', async () => {
    for (const content of [TEXT, `\uFEFF${TEXT}`, utf16(TEXT), utf16(TEXT).swap16()])
      expect(await read(content)).toBe(TEXT)
    expect([await read(''), await read('\uFEFF'), await read('\uFEFFé')]).toEqual(['', '', 'é'])
  })

  it('names the line at fault, however late', async () => {
    for (const end of ['café au lait', 'café']) {
      const content = Buffer.concat([Buffer.from(TEXT), Buffer.from(end, 'latin1')])
      await expect(read(content)).rejects.toThrow('a.txt, line 101: it is not UTF-8')
    }
    await expect(read(`${TEXT}\0`)).rejects.toThrow('line 101: it has NUL')
    await expect(read(utf16(TEXT).subarray(0, -1))).rejects.toThrow('cut short')
  })
})

describe('parseJson', () => {
  it.each([
    ['{\n"a": 1,\n}', 3, 'no comma may stand before }'],
    ['[\n1,\n2,\n]', 4, 'no comma may stand before ]'],
    ['{\n"a": 1,\n"b": yes\n}', 3, 'unexpected y'],
    ['{\n// note\n"a": 1}', 2, 'JSON data has no comments'],
    ['{\n"a": “b”}', 2, 'straight double quotes'],
    ['{\n"a": "b\n}', 2, 'not finished'],
    ['{\n"a":\u00a01}', 2, 'U+00A0'],
    ['{\n"a": [1\n', 2, 'it ends too early'],
    ['{}\n\n{}', 3, 'unexpected {'],
    ['\n', 1, 'it is empty']
  ])('gives the line and the cause for %j', (text, line, cause) => {
    expect(() => parseJson(text, 'f')).toThrow(`f, line ${line}: `)
    expect(() => parseJson(text, 'f')).toThrow(cause)
  })
})

describe('a peer list', () => {
  it('may have comments', async () => {
    const list = `# ours\r\n\r\n  ${ADDRESS}  # first\r\n${ADDRESS}/ws\r\n\r\n`
    expect(await readPeerList(file('p.txt', list))).toEqual([ADDRESS, `${ADDRESS}/ws`])
    await expect(readPeerList(file('p.txt', `${list}/ip4/300.0.0.1/tcp/1`))).rejects.toThrow('p.txt, line 6')
  })
})
