import { expect } from 'vitest'
import { PervasiveError } from '../../src/objects/errors.js'

/** The PervasiveError with which a promise, or a function, fails. */
export async function failure(work) {
  const outcome = await (async () => (typeof work === 'function' ? work() : work))().then(
    (value) => ({ succeededWith: value }),
    (error) => error
  )
  expect(outcome).toBeInstanceOf(PervasiveError)
  return outcome
}

export const codeOf = async (work) => (await failure(work)).code
