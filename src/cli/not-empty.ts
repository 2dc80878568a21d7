import { InvalidArgumentError } from 'commander'

// Apart from the other parsers, since every command needs it and those load the protocol's validators.

/** An unset shell variable must not pass for "everything" or "this folder". */
export function notEmpty(value: string): string {
  if (value === '') throw new InvalidArgumentError('It is empty.')
  return value
}
