import { render } from 'preact'
import { Frame } from './frame.js'

render(<Frame />, document.getElementById('app') ?? document.body)
