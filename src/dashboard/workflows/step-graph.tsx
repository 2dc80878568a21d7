import type { JSX } from 'preact'
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks'
import { count } from '../format.js'
import { Icon } from '../parts/icon.js'
import { lookOf } from '../parts/state.js'
import { Text } from '../parts/text.js'
import { changed, type Place } from '../place.js'
import type { Step } from '../shapes.js'
import { graphOf, type Slot } from './layers.js'

const STEP_WIDTHS = { wide: 232, narrow: 148 }
const STEP_HEIGHT = 56
const LAYER_HEIGHT = 92

export function StepGraph(props: { steps: Step[]; selected?: Step; place: Place }): JSX.Element {
  const { steps, selected, place } = props
  const [room, setRoom] = useState(Infinity)
  const { slots, edges, layers, width, stepWidth } = useMemo(() => {
    const wide = graphOf(steps, STEP_WIDTHS.wide)
    return wide.width <= room ? wide : graphOf(steps, STEP_WIDTHS.narrow)
  }, [steps, room])
  const height = (layers - 1) * LAYER_HEIGHT + STEP_HEIGHT
  const canvas = useRef<HTMLDivElement>(null)
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setRoom(entry?.contentRect.width ?? Infinity))
    if (canvas.current) observer.observe(canvas.current)
    return () => observer.disconnect()
  }, [])
  useLayoutEffect(() => {
    const { current } = canvas
    if (current) current.scrollLeft = (current.scrollWidth - current.clientWidth) / 2
  }, [width, room])

  function line(from: Slot, to: Slot): string {
    const [x1, x2] = [from.x + width / 2, to.x + width / 2]
    const [y1, y2] = [from.layer * LAYER_HEIGHT + STEP_HEIGHT, to.layer * LAYER_HEIGHT]
    const middle = (y1 + y2) / 2
    const curve = `M${x1} ${y1}C${x1} ${middle + 4} ${x2} ${middle - 10} ${x2} ${y2 - 6}`
    return to.step ? `${curve}v5m-4-4l4 4 4-4` : `${curve}v${STEP_HEIGHT + 6}`
  }

  return (
    <div class="canvas" ref={canvas}>
      <div class="graph" style={{ width: `${width}px`, height: `${height}px` }}>
        <svg width={width} height={height} aria-hidden="true">
          {edges.map(([from, to], index) => (
            <path key={index} d={line(from, to)} />
          ))}
        </svg>
        <ol aria-label="Steps">
          {slots.map(({ step, layer, x }) => {
            if (step === undefined) return null
            const { tone, icon, label } = lookOf(step.status)
            const { total, completed } = step.tasks
            const box = {
              left: `${x + (width - stepWidth) / 2}px`,
              top: `${layer * LAYER_HEIGHT}px`,
              width: `${stepWidth}px`,
              height: `${STEP_HEIGHT}px`
            }
            return (
              <li key={step.path} style={box}>
                <a
                  class={`step ${tone}`}
                  href={changed(place, { step: step.path })}
                  aria-current={step === selected}
                >
                  <Icon name={icon} />
                  <strong>
                    <Text>{step.path}</Text>
                  </strong>
                  <small>
                    {label}
                    {total > 1 && ` ${count(completed)}/${count(total)}`}
                    {stepWidth === STEP_WIDTHS.wide && step.name !== undefined && (
                      <>
                        {' '}
                        · <Text>{step.name}</Text>
                      </>
                    )}
                  </small>
                </a>
              </li>
            )
          })}
        </ol>
      </div>
    </div>
  )
}
