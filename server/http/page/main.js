// Starts the page: makes the model, and draws every view of it whenever it changes.
import {startDetails} from './details.js';
import {byId} from './dom.js';
import {startForm} from './form.js';
import {startHistory} from './history.js';
import {imaging} from './imaging.js';
import {startInputPanes} from './input_panes.js';
import {startJobs} from './jobs.js';
import {Api} from './model/api.js';
import {Connection} from './model/connection.js';
import {hasHandwork} from './model/draft.js';
import {Workbench} from './model/workbench.js';
import {attempt, reportTrouble, startNotices} from './notices.js';
import {startResultPanes} from './result_panes.js';
import {startSamplePanel} from './sample_panel.js';
import {TabStorage} from './storage.js';
import {SignIn} from './token.js';

/**
 * All tabs share one stream, and a hidden tab gives it up. A page that came over plain HTTP from
 * another machine has no locks, so there each visible tab has its own.
 * @type {import('./model/api.js').Turn}
 */
async function streamTurn(read, over) {
  if (document.hidden) return;
  const turn = new AbortController();
  const {signal} = turn;
  over.addEventListener('abort', () => turn.abort(), {signal});
  document.addEventListener('visibilitychange', () => turn.abort(), {signal});
  try {
    await (navigator.locks?.request('stream', {signal}, () => read(signal)) ?? read(signal));
  } finally {
    turn.abort();
  }
}

/** Calls `action` once for all events of one turn of the event loop. */
function batched(/** @type {() => void} */ action) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    queueMicrotask(() => {
      isDue = false;
      action();
    });
  };
}

const signIn = new SignIn();
const connection = new Connection(document.baseURI, signIn);
const api = new Api(connection, streamTurn);
reportTrouble(connection);

void attempt(async () => {
  const shipped = await api.listSamples();
  const {methods, version} = await api.listMethods();
  signIn.tenant = await api.tenant();
  const storage = new TabStorage(`${version} ${signIn.tenant}`);
  const bench = new Workbench(api, imaging, methods, await storage.load());

  const warn = (/** @type {Event} */ event) => {
    const isAtRisk = !storage.isSaved && bench.state.steps.some(({draft}) => hasHandwork(draft));
    if (isAtRisk) event.preventDefault();
  };
  addEventListener('beforeunload', warn);
  signIn.forget = () => {
    removeEventListener('beforeunload', warn);
    return storage.close();
  };

  const ofProgress = [startNotices(bench), startResultPanes(bench)];
  const views = [
    ...ofProgress,
    startSamplePanel(bench, api, shipped),
    startForm(bench),
    startInputPanes(bench),
    startHistory(bench),
    startDetails(bench),
  ];
  const drawAll = () => {
    for (const draw of views) draw();
    void storage.save(bench.state);
  };
  bench.addEventListener('change', batched(drawAll));
  bench.addEventListener(
    'progress',
    batched(() => ofProgress.forEach((draw) => draw())),
  );
  drawAll();
  startJobs(bench, api);
  byId('version').textContent = version;
  byId('settings').inert = false;
});
