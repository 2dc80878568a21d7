import { afterAll } from 'vitest'
import { endFile } from './file-end.js'

// Unlike the modules that it imports, this one runs for every test file.
afterAll(endFile)
