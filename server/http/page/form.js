// The controls of the task, the brush and the method.
import {bind, button, byId, create, fillWith, select, setText, showFor} from './dom.js';
import {imaging} from './imaging.js';
import {
  activeIndex,
  activeSample,
  brushesOf,
  directionOf,
  partsOf,
  SAMPLE_SETTINGS,
} from './model/draft.js';
import {capitalized, sentence} from './model/names.js';
import {methodsFor, SYNTAX} from './model/options.js';
import {attempt, onClick} from './notices.js';
import {onPick} from './picking.js';
import {thumbnailOf} from './picture.js';
/** @import {Workbench} from './model/workbench.js' */

/** @type {(option: OptionInfo, onInput: (text: string) => void) => HTMLElement} */
function fieldOf(option, onInput) {
  const usual = option.default_value || 'automatic';
  const choices = option.type === 'bool' ? ['true', 'false'] : option.choices;
  const control =
    choices.length > 0
      ? create(
          'select',
          {},
          new Option(option.default_value ? `default: ${usual}` : usual, ''),
          ...choices.map((choice) => new Option(choice)),
        )
      : create('input', {placeholder: SYNTAX[option.type] ?? usual, autocomplete: 'off'});
  control.id = `option-${option.name}`;
  control.ariaLabel = capitalized(option.name);
  control.addEventListener('input', () => onInput(control.value));
  const range = option.min === undefined ? '' : ` From ${option.min} to ${option.max}.`;
  const help = create('small', {}, sentence(option.help) + range);
  return create('label', {className: 'field'}, capitalized(option.name), control, help);
}

function drawMethod(/** @type {Workbench} */ bench) {
  const {offered, chosen, options} = methodsFor(bench.draft, bench.methods);
  const names = offered.map(({name}) => name);
  const keyOf = (/** @type {OptionInfo} */ {name}) => `${chosen.name}.${name}`;
  fillWith(select('method'), names, () => names.map((name) => new Option(name)));
  setText(byId('method-summary'), sentence(chosen.summary));
  fillWith(byId('options'), options.map(keyOf), () =>
    options.map((option) => fieldOf(option, (text) => bench.setOptions({[keyOf(option)]: text}))),
  );
  for (const option of options) {
    const control = /** @type {HTMLInputElement} */ (byId(`option-${option.name}`));
    const text = bench.draft.options[keyOf(option)] ?? '';
    if (control.value !== text) control.value = text;
  }
}

function drawPalette(/** @type {Workbench} */ bench) {
  const colors = bench.draft.samples[0]?.palette ?? [];
  fillWith(byId('swatches'), colors, () =>
    colors.map((color, index) => {
      const swatch = create('button', {type: 'button', onclick: () => bench.set({color})});
      swatch.ariaLabel =
        swatch.title = `Sample colour ${index + 1} of ${colors.length}, dark to light`;
      swatch.style.background = color;
      return swatch;
    }),
  );
}

function listenToKeys(/** @type {Workbench} */ bench) {
  document.addEventListener('keydown', (event) => {
    if (!(event.ctrlKey || event.metaKey) || document.querySelector('dialog[open]')) return;
    const key = event.key.toLowerCase();
    const isTyping = event.target instanceof HTMLInputElement && event.target.type === 'text';
    if (key === 'enter') void attempt(() => bench.make());
    else if (isTyping || (key !== 'z' && key !== 'y')) return;
    else if (key === 'y' || event.shiftKey) bench.redo();
    else bench.undo();
    event.preventDefault();
  });
}

/** One that no later save on disk can spoil. */
const copyOf = async (/** @type {File} */ file) => new File([await file.arrayBuffer()], file.name);

function drawReference(/** @type {Workbench} */ bench) {
  const {reference} = bench.draft;
  fillWith(byId('open-reference'), reference, () =>
    reference ? [thumbnailOf(reference), reference.name] : ['From a picture…'],
  );
  byId('remove-reference').hidden = !reference;
}

function listenToBrush(/** @type {Workbench} */ bench) {
  onClick('erase', () => bench.set({erases: !bench.draft.settings.erases}));
  onClick('undo', () => bench.undo());
  onClick('redo', () => bench.redo());
  onClick('clear', () => {
    const {onSample, onCanvas} = brushesOf(bench.draft);
    const layer = onSample ?? onCanvas;
    if (layer) bench.clear(layer);
  });
  onClick('avoid', () =>
    bench.set({tool: bench.draft.settings.tool === 'avoided' ? '' : 'avoided'}),
  );
  onClick('show-cells', () =>
    brushesOf(bench.draft).onSample === 'cells' ? bench.set({tool: ''}) : bench.correctCells(),
  );
  onClick('draw-flow', () => bench.set({tool: bench.draft.settings.tool === 'flow' ? '' : 'flow'}));
  onClick('reset-corners', () => bench.editSample({corners: []}));
  onPick('open-painting', async ({files: [picked]}) => {
    const ground = await copyOf(picked);
    const shape = (await imaging.measure(ground))?.size;
    if (!shape) throw new Error(`the browser cannot read ${ground.name}; use a PNG or a JPEG`);
    bench.setDrawing('painting', {ground, shape, strokes: []});
  });
}

/** Returns the function that draws it. */
export function startForm(/** @type {Workbench} */ bench) {
  const form = byId('settings');
  const showValues = bind(form, (values) => bench.set(values));
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void attempt(() => bench.make());
  });
  // Small jobs can be over before the second click of two.
  onClick('more-seeds', ({detail}) => detail > 1 || bench.trySeeds());
  listenToKeys(bench);
  listenToBrush(bench);
  onPick('open-reference', async ({files: [picked]}) => bench.setReference(await copyOf(picked)));
  onClick('remove-reference', () => bench.setReference(null));
  return () => {
    const {draft, step} = bench;
    const {settings} = draft;
    const sample = activeSample(draft);
    const own = sample?.settings ?? SAMPLE_SETTINGS;
    const parts = partsOf(draft);
    const {onSample, onCanvas} = brushesOf(draft);
    // Later samples of a repair are only copied from.
    if (activeIndex(draft) > 0) for (const part of ['fill', 'keptTiling']) parts.delete(part);
    drawMethod(bench);
    showValues({...settings, ...own, direction: sample ? directionOf(draft, sample) : ''});
    showFor(form, [
      `task-${settings.task}`,
      ...parts,
      parts.has('size') && settings.size === 'other' && 'other-size',
      onSample && `brush-${onSample}`,
      parts.has('labels') && parts.has('flow') && 'two-canvases',
    ]);
    if (byId('more-tasks').querySelector(':checked')) byId('more-tasks').setAttribute('open', '');
    drawPalette(bench);
    drawReference(bench);
    // A remedy may have set it, and it slows every later job.
    setText(byId('effort-note'), settings.effort && ` · ${settings.effort}`);
    const title = parts.has('layers') ? 'Direction, layers and colour' : 'Direction and colour';
    setText(byId('direction-title'), parts.has('angle') ? title : 'Colour');
    for (const name of form.querySelectorAll('.sample-name')) setText(name, sample?.name ?? '');
    // These are kept with a sample.
    for (const control of form.querySelectorAll('[name]'))
      if (/** @type {HTMLInputElement} */ (control).name in SAMPLE_SETTINGS)
        control.toggleAttribute('disabled', !sample);
    byId('draw-flow').ariaPressed = String(onCanvas === 'flow');
    const height = Number(own.layerHeight);
    setText(byId('layer-height-value'), `${height > 0 ? '+' : ''}${Math.round(100 * height)}%`);
    byId('brush').hidden = !onSample && !onCanvas;
    byId('erase').ariaPressed = String(settings.erases);
    byId('avoid').ariaPressed = String(onSample === 'avoided');
    byId('show-cells').ariaPressed = String(onSample === 'cells');
    button('avoid').disabled = button('show-cells').disabled = !sample;
    setText(byId('cell-count'), `${sample?.cellCount || 'No'} whole bricks or stones were found.`);
    button('undo').disabled = step.undo.length === 0;
    button('redo').disabled = step.redo.length === 0;
    byId('edits').hidden = byId('brush').hidden && step.undo.length + step.redo.length === 0;
    button('reset-corners').disabled = !sample?.corners.length;
    setText(byId('relief-value'), `× ${settings.relief}`);
  };
}
