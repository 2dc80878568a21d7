import { times } from './dense-json.mjs'

/** `count` is a multiple of 64, which is how many run at once. */
export async function repeatedly(count, work) {
  for (let done = 0; done < count; done += 64) await Promise.all(times(64, (index) => work(done + index)))
}
