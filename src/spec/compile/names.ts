/** Go writes these in one case. The other languages follow, so that a type has one name in all. */
const INITIALISMS = new Set(['api', 'cid', 'html', 'http', 'id', 'ip', 'json', 'uri', 'url', 'uuid', 'xml'])

/** The ASCII words of any text, in lower case. Accents are dropped, and other characters part words. */
export function wordsOf(text: string): string[] {
  const plain = text.normalize('NFKD').replace(/\p{M}/gu, '')
  return (plain.match(/[A-Z]+(?![a-z])\d*|[A-Z]?[a-z]+\d*|\d+/g) ?? []).map((word) => word.toLowerCase())
}

/** As `wordsOf`, but never empty and never starting with a digit, so that it can begin an identifier. */
export function leadingWords(text: string, fallback: string): string[] {
  const words = wordsOf(text)
  return /^[a-z]/.test(words[0] ?? '') ? words : [fallback, ...words]
}

export function pascal(words: string[]): string {
  return words
    .map((word) =>
      INITIALISMS.has(word) ? word.toUpperCase() : word.charAt(0).toUpperCase() + word.slice(1)
    )
    .join('')
}

export function camel([first = '', ...rest]: string[]): string {
  return first + pascal(rest)
}

export function snake(words: string[]): string {
  return words.join('_')
}

/** The identifiers of one namespace. */
export class Scope {
  readonly #taken: Set<string>

  constructor(reserved: Iterable<string> = []) {
    this.#taken = new Set(reserved)
  }

  /** `wanted`, or that with the first number from 2 that makes it new. */
  take(wanted: string): string {
    let name = wanted
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}${count}`
    this.#taken.add(name)
    return name
  }
}

/** Names that stay apart in every casing. */
export class WordScope {
  readonly #scope: Scope

  constructor(reserved: Iterable<string> = []) {
    this.#scope = new Scope(reserved)
  }

  take(words: string[]): string[] {
    const wanted = words.join('')
    const number = this.#scope.take(wanted).slice(wanted.length)
    return words.map((word, index) => (index === words.length - 1 ? word + number : word))
  }
}
