import { celEnv, type CelInput, type CelValue, isCelError, parse, plan } from '@bufbuild/cel'
import { strings } from '@bufbuild/cel/ext'
import { Fault } from './values.js'

const environment = celEnv({ funcs: strings })

/**
 * A standard function as @bufbuild/cel has it, written over `a` and `b`. That library cannot count steps,
 * so it only gets work whose cost is known beforehand. Its errors quote the data: `fault` replaces them.
 */
export function standard(call: string, fault: string): (a: CelInput, b?: CelInput) => CelValue {
  let run: ReturnType<typeof plan> | undefined
  return (a, b = null) => {
    run ??= plan(environment, parse(call))
    const result = run({ a, b })
    if (isCelError(result)) throw new Fault(fault)
    return result
  }
}
