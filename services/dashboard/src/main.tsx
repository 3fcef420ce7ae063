import { render } from 'preact';
import 'uplot/dist/uPlot.min.css';
import { App } from './app';
import './styles/theme.css';
import './styles/layout.css';
import './styles/controls.css';
import './styles/figures.css';
import './styles/totals.css';

render(<App />, document.getElementById('app') as HTMLElement);
