// A pane for each result on the stage: its progress, and then its picture.
import {factsOf, stateOf, titleOf} from './describe.js';
import {byId, fillWith, find, select, setText} from './dom.js';
import {faultMarksOf} from './imaging.js';
import {faultsOf} from './model/faults.js';
import {attachmentOf, isDone, isTileSet, isUnderWay, mapsOf, tilesOf} from './model/result.js';
import {randomMap} from './model/tile_map.js';
import {buttonFor, explained} from './notices.js';
import {Pane} from './pane.js';
import {decode, Picture} from './picture.js';
import {arrive, setResultPanes} from './stage.js';
/** @import {Workbench} from './model/workbench.js' */

const MAP_TILES = 8;

/** @type {(result: Result, asMap: boolean) => Promise<Picture | null>} */
async function pictureOf(result, asMap) {
  const {files} = result;
  const maps = mapsOf(result).map(({name, role, index}) => ({name, role, file: files[index]}));
  const picture = await Picture.load(maps, tilesOf(result));
  const text = asMap && (await attachmentOf(result, 'tileset')?.text());
  return picture && text ? picture.tiled(randomMap(text, MAP_TILES)) : picture;
}

function statusOf(/** @type {Result} */ {phase, job, error, files}) {
  if (phase === 'failed') return error;
  if (phase === 'running' && job) return stateOf(job);
  return {
    sending: 'Sending the sample',
    running: '',
    loading: 'Loading',
    cancelled: 'The job was cancelled.',
    done: `The browser cannot show ${files[0]?.name}, but you can download it.`,
  }[phase];
}

class ResultPane {
  /** The picture so far. */
  #preview = {
    png: '',
    image: /** @type {ImageBitmap | null} */ (null),
    draw(/** @type {CanvasRenderingContext2D} */ context, /** @type {Pane} */ {size}) {
      if (this.image && size) context.drawImage(this.image, 0, 0, size.width, size.height);
    },
  };
  /** The one that is marked. @type {File | undefined} */
  #faultMap;
  #bench;
  #result;

  /**
   * @param {Workbench} bench
   * @param {Result} result
   */
  constructor(bench, result) {
    this.#bench = bench;
    this.#result = result;
    const template = find('#result-template', HTMLTemplateElement).content;
    this.element = find('section', HTMLElement, document.importNode(template, true));
    this.choice = find('input', HTMLInputElement, this.element);
    this.pane = new Pane(find('canvas', HTMLCanvasElement, this.element));
    const choose = () => bench.step.chosen === result || bench.choose(result);
    this.choice.addEventListener('change', choose);
    this.element.addEventListener('pointerdown', choose);
  }

  /** @param {number} shuffle Which random map of a tile set to show; 0 for its sheet. */
  draw(shuffle) {
    const result = this.#result;
    const {plan, seed, job} = result;
    const title = plan ? (plan.recipe.convert ? 'Converted' : `Seed ${seed}`) : job && titleOf(job);
    setText(this.#part('.title'), (this.element.ariaLabel = title ?? ''));
    const faults = faultsOf(result);
    const share = faults && `${Math.round(100 * faults.share)}% faults`;
    setText(this.#part('.caption'), [job && factsOf(job), share].filter(Boolean).join(' · '));
    void this.#markFaults(this.#bench.showsFaults ? faults?.map : undefined);
    this.choice.checked = result === this.#bench.step.chosen;
    this.#drawStatus();
    if (isDone(result)) void this.#showPicture(isTileSet(result) ? shuffle : 0);
    else if (result.preview) void this.#showPreview(result.preview);
  }

  close() {
    this.element.remove();
    void this.pane.show('closed', async () => null);
  }

  #part(/** @type {string} */ selector) {
    return find(selector, HTMLElement, this.element);
  }

  #drawStatus() {
    const result = this.#result;
    const {phase, job} = result;
    const isLoading = this.pane.canvas.ariaBusy !== 'false';
    const status = isDone(result) && isLoading ? 'Loading' : statusOf(result);
    const {text, buttons} =
      phase === 'failed' ? explained(status, job?.size) : {text: status, buttons: []};
    const stage = this.#part('.stage');
    // A screen reader is told of the end, and not of every per cent.
    stage.ariaLive = isUnderWay(result) ? 'off' : 'polite';
    setText(stage, text);
    stage.classList.toggle('bad', phase === 'failed');
    const progress = find('progress', HTMLProgressElement, this.element);
    progress.value = job?.progress?.fraction ?? 0;
    progress.hidden = !isUnderWay(result);
    this.#part('.status').hidden = Boolean(this.pane.picture);
    /** @type {(label: string, action: 'cancel' | 'retry') => HTMLButtonElement} */
    const actionButton = (label, action) =>
      buttonFor(label, () => {
        this.pane.canvas.focus();
        return this.#bench[action](result);
      });
    fillWith(this.#part('.row'), isUnderWay(result) || status, () => {
      if (isUnderWay(result)) return [actionButton('Cancel', 'cancel')];
      return isDone(result) ? [] : [...buttons, actionButton('Try again', 'retry')];
    });
  }

  async #markFaults(/** @type {File | undefined} */ map) {
    if (map === this.#faultMap) return;
    this.#faultMap = map;
    const marks = map ? await faultMarksOf(map) : null;
    if (map !== this.#faultMap) return;
    this.pane.marks = marks;
    this.pane.redraw();
  }

  async #showPreview(/** @type {string} */ png) {
    if (png === this.#preview.png) return;
    this.#preview.png = png;
    const decoded = await decode(new Blob([Uint8Array.from(atob(png), (c) => c.charCodeAt(0))]));
    if (!decoded || isDone(this.#result)) return;
    this.#preview.image = decoded.image;
    this.pane.size = this.#result.job?.size ?? decoded.size;
    this.pane.use(this.#preview);
    this.pane.fit();
  }

  async #showPicture(/** @type {number} */ shuffle) {
    const load = () => pictureOf(this.#result, shuffle > 0);
    if (!(await this.pane.show([this.#result.files, shuffle], load))) return;
    this.pane.use(null);
    this.#drawStatus();
    arrive(this.pane);
  }
}

/** Returns the function that draws them. */
export function startResultPanes(/** @type {Workbench} */ bench) {
  /** @type {Map<Result, ResultPane>} */
  let panes = new Map();
  let shuffles = 1;
  const draw = () => {
    const {results} = bench.step;
    const before = panes;
    panes = new Map(results.map((one) => [one, before.get(one) ?? new ResultPane(bench, one)]));
    for (const [result, pane] of before) if (!panes.has(result)) pane.close();
    const shown = [...panes.values()];
    const isSame =
      before.size === panes.size && [...before.keys()].every((one, i) => one === results[i]);
    if (!isSame) {
      byId('results').append(...shown.map(({element}) => element));
      setResultPanes(shown.map(({pane}) => pane));
    }
    // A tile set's fault map is of its sheet.
    const marksFaults = bench.showsFaults && results.some(faultsOf);
    const asMap = select('tile-view').value === 'map' && !marksFaults;
    byId('tile-tools').hidden = !results.some(isTileSet) || marksFaults;
    byId('shuffle').hidden = !asMap;
    for (const pane of shown) pane.draw(asMap ? shuffles : 0);
  };
  select('tile-view').addEventListener('change', draw);
  byId('shuffle').addEventListener('click', () => {
    ++shuffles;
    draw();
  });
  return draw;
}
