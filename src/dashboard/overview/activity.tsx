import type { JSX } from 'preact'
import { count, counted, duration, moment } from '../format.js'
import { Text } from '../parts/text.js'
import type { ActivityView } from '../shapes.js'

type Bucket = ActivityView['series'][number]

interface ChartProps {
  title: string
  /** For the whole bar, and for the part of it that is drawn over its foot. */
  legend: [whole: string, part: string]
  look: 'calls' | 'latency'
  series: Bucket[]
  valuesOf(bucket: Bucket): [whole: number, part: number]
  show(value: number): string
}

export function ActivityCharts({
  activity: { series, step, errors }
}: {
  activity: ActivityView
}): JSX.Element {
  return (
    <>
      <Chart
        title={`Calls in each ${duration(step)}`}
        legend={['All', 'Errors']}
        look="calls"
        series={series}
        valuesOf={(bucket) => [bucket.calls, bucket.errors]}
        show={count}
      />
      <Chart
        title="Latency"
        legend={['95th percentile', 'Median']}
        look="latency"
        series={series}
        valuesOf={({ p95 = 0, p50 = 0 }) => [p95, p50]}
        show={duration}
      />
      <div class="axis" aria-hidden="true">
        <span>{duration(step * series.length)} ago</span>
        <span>Now</span>
      </div>
      {errors.length > 0 && (
        <ul class="tags" aria-label="Errors by code">
          {errors.map(({ code, count: times }) => (
            <li key={code} class="tag bad" title={counted(times, 'task')}>
              <Text>{code}</Text> × {count(times)}
            </li>
          ))}
        </ul>
      )}
    </>
  )
}

function Chart({ title, legend, look, series, valuesOf, show }: ChartProps): JSX.Element {
  const peak = Math.max(0, ...series.map((bucket) => valuesOf(bucket)[0]))
  const height = (value: number): string => (value === 0 ? '0' : `max(2px, ${(100 * value) / peak}%)`)
  const summary = peak === 0 ? 'None' : `Peak ${show(peak)}`
  return (
    <figure class={`chart ${look}`}>
      <figcaption>
        <strong>{title}</strong>
        {peak > 0 && <span>{summary}</span>}
        <span class="legend">
          <i class="whole" />
          {legend[0]}
          <i class="part" />
          {legend[1]}
        </span>
      </figcaption>
      <div class="plot" role="img" aria-label={`${title}: ${summary}`}>
        {series.map((bucket, index) => {
          const [whole, part] = valuesOf(bucket)
          const values = whole === 0 ? 'None' : `${legend[0]}: ${show(whole)}\n${legend[1]}: ${show(part)}`
          return (
            <span key={index} title={`${moment(bucket.time)}\n${values}`}>
              <i class="whole" style={{ height: height(whole) }} />
              <i class="part" style={{ height: height(part) }} />
            </span>
          )
        })}
      </div>
    </figure>
  )
}
