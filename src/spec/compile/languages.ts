export const LANGUAGES = ['ts', 'python', 'go', 'dsl'] as const

export type Language = (typeof LANGUAGES)[number]
