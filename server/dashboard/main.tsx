/** The dashboard's entry point. */
import { render } from 'preact';
import { App } from './app.js';
import { Store } from './store.js';

render(<App store={new Store(location.href)} />, document.getElementById('app') as HTMLElement);
