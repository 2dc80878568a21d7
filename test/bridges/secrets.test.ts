import { renameSync, writeFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { resolve } from 'node:path'
import { describe, expect, it, vi } from 'vitest'
import { readSecrets, redact } from '../../src/bridges/secrets.js'
import { headersOf, variablesOf } from '../../src/cli/secret-flags.js'
import { file, folder, utf16 } from '../cli/fixture.js'

describe('a secret', () => {
  it.each([
    ['a line end', 's3cret\n'],
    ['a byte-order mark, CRLF and blank lines', '\uFEFFs3cret\r\n\r\n'],
    ['UTF-16', utf16('s3cret\r\n')],
    ['big-endian UTF-16', utf16('s3cret').swap16()]
  ])('in a file with %s is the bare value', async (_, content) => {
    expect(await readSecrets({ A: { file: file('token', content), prefix: 'Bearer ' } })).toEqual({
      A: 'Bearer s3cret'
    })
  })

  it('follows its file when that is rewritten or replaced', async () => {
    const secrets = { A: { file: file('token', 'one') } }
    const seen = [await readSecrets(secrets)]
    writeFileSync(secrets.A.file, 'two')
    seen.push(await readSecrets(secrets))
    renameSync(file('token', 'six'), secrets.A.file)
    seen.push(await readSecrets(secrets))
    expect(seen).toEqual([{ A: 'one' }, { A: 'two' }, { A: 'six' }])
  })

  it.each([
    [{ env: 'PERVASIVE_UNSET' }, /variable PERVASIVE_UNSET is not set/],
    [{ file: '/none/token' }, /\/none\/token: there is no such file/],
    [{ file: folder() }, /not a regular file/],
    [{ file: file('token', '\n') }, /token is empty/],
    [{ file: file('token', Buffer.from('s3crét', 'latin1')) }, /token, line 1: .* Save it as UTF-8/],
    [{ file: file('token', Buffer.from('s3cret', 'utf16le')) }, /token, line 1: .* Save it as UTF-8/],
    [{ file: file('token', 's3cret'.repeat(20_000)) }, /token has more than/]
  ])('that cannot be read is named and not quoted (%#)', async (secret, message) => {
    const error = await readSecrets({ A: secret }).catch((cause) => cause)
    expect(error.message).toMatch(message)
    expect(error.message).not.toContain('s3cr')
  })

  it('is hidden whole, without its scheme, and escaped', () => {
    const text = 'Bearer a"b/c, a"b/c, "a\\"b/c", ?t=a%22b%2Fc, 1'
    expect(redact(text, ['Bearer a"b/c', '1', ''])).toBe(
      '[redacted], [redacted], "[redacted]", ?t=[redacted], 1'
    )
  })
})

describe('--env and --header', () => {
  it('take a value, a variable or a file', () => {
    vi.stubEnv('SET', 'here')
    expect(
      variablesOf(['SET', 'UNSET', 'A=x=$SET', 'B=', 'C=@my token', 'D=@@scope/name', 'E=@~/t'])
    ).toEqual({
      SET: 'here',
      UNSET: { env: 'UNSET' },
      A: 'x=$SET',
      B: '',
      C: { file: resolve('my token'), prefix: '' },
      D: '@scope/name',
      E: { file: `${homedir()}/t`, prefix: '' }
    })
    expect(
      headersOf([
        'A: Bearer $SET',
        'B:${UNSET}',
        'C: Bearer @/my token',
        'D: @/my token',
        'E: a@b.example $1 c'
      ])
    ).toEqual({
      A: 'Bearer here',
      B: { env: 'UNSET', prefix: '' },
      C: { file: '/my token', prefix: 'Bearer ' },
      D: { file: '/my token', prefix: '' },
      E: 'a@b.example $1 c'
    })
  })

  it('refuse a wrong form without quoting it', () => {
    expect(() => variablesOf(['s3-cret'])).toThrow(/^--env takes NAME, NAME=VALUE or NAME=@FILE$/)
    expect(() => headersOf(['Bearer s3cret'])).toThrow(/^--header takes 'Name: VALUE'$/)
    expect(() => headersOf(['Authorization: Bearer '])).toThrow('has no value')
  })
})
