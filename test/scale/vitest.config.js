// Too slow for `npm test`. Run: npx vitest run --config test/scale/vitest.config.js
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/scale/*.scale.ts'],
    testTimeout: 600_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 180_000, interval: 250 } }
  }
})
