// The five tasks: which controls each shows, and the tool that it puts on the stage.
import {Brush, BRUSH_HINT, paletteOf} from './brush.js';
import {Corners, CORNERS_HINT} from './corners.js';
import {attempt, byId, create, find, input, onClick, select} from './dom.js';
import {offerMethods} from './methods.js';
import {decode} from './picture.js';
import {fit, paintingPane, samplePane, setLinked} from './stage.js';

export const holes = new Brush(() => '#ff4d6a', 0.6);
export const painting = new Brush(() => input('color').value, 1);
export const corners = new Corners(samplePane);

export const task = () => find('[name=task]:checked', HTMLInputElement).value;
/** Whether the output has a size and a tiling of its own. */
export const grows = () =>
  task() === 'grow' || (task() === 'photo' && select('photo-result').value === 'grow');

export function showControls() {
  const shown = [
    task(),
    grows() && `${task()}-grow`,
    grows() && select('size').value === 'other' && 'other-size',
  ];
  for (const element of document.querySelectorAll('[data-for]')) {
    const names = element.getAttribute('data-for')?.split(' ');
    element.toggleAttribute('hidden', !names?.some((name) => shown.includes(name)));
  }
  offerMethods(grows() ? '' : ({repair: 'fill', paint: 'target'}[task()] ?? 'make-tileable'));
}

function showTool() {
  const tool = samplePane.size && ({repair: holes, photo: corners}[task()] ?? null);
  samplePane.use(tool);
  corners.visible = tool === corners;
  byId('sample-hint').textContent =
    tool === holes
      ? BRUSH_HINT
      : tool
        ? CORNERS_HINT
        : samplePane.size && task() !== 'paint'
          ? 'Drag or arrow keys pan; scroll, + and − zoom.'
          : '';
  byId('stage').classList.toggle('editing', Boolean(tool) || task() === 'paint');
  setLinked(task() !== 'photo' && task() !== 'paint');
}

/** To be called when the sample pane has another sample. */
export function startOver() {
  if (!samplePane.picture) return;
  holes.reset();
  holes.resize(samplePane.picture);
  corners.reset();
  const colors = paletteOf(samplePane.picture.main.image, 5);
  byId('swatches').replaceChildren(
    ...colors.map((color, index) => {
      const swatch = create('button', {
        type: 'button',
        onclick: () => (input('color').value = color),
      });
      swatch.ariaLabel =
        swatch.title = `Sample colour ${index + 1} of ${colors.length}, dark to light`;
      swatch.style.background = color;
      return swatch;
    }),
  );
  input('color').value = colors[2] ?? input('color').value;
  showTool();
}

function sizePainting() {
  painting.setSide(Number(select('canvas-side').value));
  paintingPane.size = painting.size;
  fit();
}

async function openPainting() {
  const [file] = input('painting-file').files ?? [];
  if (!file) return;
  const decoded = await decode(file);
  input('painting-file').value = '';
  if (!decoded) throw new Error(`the browser cannot read ${file.name}; use a PNG or a JPEG`);
  painting.reset(decoded.image);
  sizePainting();
}

export function startTasks() {
  paintingPane.use(painting);
  byId('painting-hint').textContent = BRUSH_HINT;
  sizePainting();
  showControls();
  byId('settings').addEventListener('change', showControls);
  byId('tasks').addEventListener('change', () => {
    showControls();
    showTool();
  });
  select('canvas-side').addEventListener('change', sizePainting);
  input('painting-file').addEventListener('change', () => void attempt(openPainting));
  onClick('open-painting', () => input('painting-file').click());
  onClick('reset-corners', () => corners.reset());
  onClick(
    'erase',
    () => (byId('erase').ariaPressed = String(byId('erase').ariaPressed !== 'true')),
  );
  for (const action of /** @type {const} */ (['undo', 'clear'])) {
    onClick(action, () => {
      (task() === 'paint' ? painting : holes)[action]();
      samplePane.redraw();
      paintingPane.redraw();
    });
  }
}
