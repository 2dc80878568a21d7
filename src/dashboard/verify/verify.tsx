import type { JSX } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { DASHBOARD_LIMITS } from '../../objects/limits.js'
import { size } from '../format.js'
import { Field } from '../parts/controls.js'
import { Icon } from '../parts/icon.js'
import { Page } from '../parts/layout.js'
import { Failure, Loading } from '../parts/notices.js'
import { Text } from '../parts/text.js'
import { Report } from './report.js'
import type { Job, Outcome } from './verifier.js'

/** Set by the bundler. */
declare const VERIFIER_URL: string

export function VerifyView(): JSX.Element {
  const [file, setFile] = useState<File>()
  const [parties, setParties] = useState('')
  const isDragging = useDrop(setFile)
  const outcome = useOutcome(file, parties)
  return (
    <Page
      title="Verify"
      lead="Check an exported trace or log. It is done in this browser, and the file goes nowhere."
    >
      <div class="panel">
        <div class="inside">
          <label class={`drop${isDragging ? ' dragging' : ''}${file ? ' filled' : ''}`}>
            <span class="emblem">
              <Icon name="upload" />
            </span>
            <strong>{file ? <Text>{file.name}</Text> : 'Drop a CAR file here, or choose one'}</strong>
            <span>
              {file ? (
                `${size(file.size)}. Drop or choose another.`
              ) : (
                <>
                  <code>pervasive export TRACE -o trace.car</code> makes one.
                </>
              )}
            </span>
            <input
              type="file"
              class="unseen"
              onChange={({ currentTarget: input }) => {
                setFile(input.files?.[0] ?? file)
                // So that the same file can be chosen again once it has changed.
                input.value = ''
              }}
            />
          </label>
          <Field
            label="Expected parties"
            note="optional"
            hint="Anyone can make a key. List the DIDs that you expect, and a file with any other party fails."
          >
            {(control) => (
              <input
                {...control}
                type="text"
                placeholder="did:key:… did:key:…"
                spellcheck={false}
                onChange={(event) => setParties(event.currentTarget.value)}
              />
            )}
          </Field>
        </div>
      </div>
      {file && outcome === undefined && <Loading />}
      {outcome &&
        ('report' in outcome ? (
          <Report report={outcome.report} />
        ) : (
          <Failure
            title={outcome.judged ? 'This file does not verify' : 'The file was not checked'}
            fault={outcome}
          />
        ))}
    </Page>
  )
}

/** The whole page takes the drop, since a near miss would make the browser leave for the file. */
function useDrop(take: (file: File) => void): boolean {
  const [isDragging, setDragging] = useState(false)
  useEffect(() => {
    const leaving = new AbortController()
    for (const type of ['dragover', 'dragleave', 'drop'] as const) {
      const follow = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return
        event.preventDefault()
        setDragging(type === 'dragover')
        const [file] = event.dataTransfer.files
        if (type === 'drop' && file) take(file)
      }
      addEventListener(type, follow, { signal: leaving.signal })
    }
    return () => leaving.abort()
  }, [])
  return isDragging
}

/** An outcome is given only for the file and the parties that it was reached for. */
function useOutcome(file: File | undefined, parties: string): Outcome | undefined {
  const [last, setLast] = useState<{ file: File; parties: string; outcome: Outcome }>()
  useEffect(() => {
    if (file === undefined) return undefined
    const end = (outcome: Outcome): void => setLast({ file, parties, outcome })
    if (file.size > DASHBOARD_LIMITS.evidenceBytes) {
      const message = `The page checks files of up to ${size(DASHBOARD_LIMITS.evidenceBytes)}. Run pervasive verify FILE.`
      end({ code: 'TOO_LARGE', message, judged: false })
      return undefined
    }
    const worker = new Worker(VERIFIER_URL, { type: 'module' })
    worker.addEventListener('message', ({ data }: MessageEvent<Outcome>) => {
      end(data)
      worker.terminate()
    })
    worker.addEventListener('error', () => {
      const message = 'The verifier could not be loaded from the daemon. Run pervasive verify FILE.'
      end({ code: 'UNREACHABLE', message, judged: false })
    })
    const dids = parties.split(/[\s,]+/).filter((did) => did !== '')
    worker.postMessage({ file, options: dids.length > 0 ? { parties: dids } : {} } satisfies Job)
    return () => worker.terminate()
  }, [file, parties])
  return last?.file === file && last?.parties === parties ? last.outcome : undefined
}
