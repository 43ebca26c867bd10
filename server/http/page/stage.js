// Keeps the panes in step, and works the toolbar above them: view, light and zoom.
import {byId, create, fillWith, find, input} from './dom.js';
import {canLight} from './light.js';
import {onClick, showError} from './notices.js';
import {LIT, look, Pane, ZOOM_STEP} from './pane.js';

const ORBIT_DEGREES_PER_SECOND = 50;
// Of the lamp's circle, as a share of the pane.
const ORBIT_RADIUS = 0.38;

export const samplePane = new Pane(find('#sample-pane canvas', HTMLCanvasElement));
export const paintingPane = new Pane(find('#painting-pane canvas', HTMLCanvasElement));
/** @type {Pane[]} */
let resultPanes = [];
/** The sample has the results' zoom, so that they can be compared. */
let linked = true;
/** Once the user has moved a camera, a change of layout no longer fits the pictures. */
let moved = false;
/** The pane that the toolbar's zoom is about. */
let active = samplePane;
/** The view that the user picked last, which holds for every picture that has it. */
let wanted = LIT;

const panes = () => [samplePane, paintingPane, ...resultPanes];
const redraw = () => panes().forEach((pane) => pane.redraw());
const resizes = new ResizeObserver(() => (moved ? redraw() : fit()));

/** Gives the other panes the camera of this one. */
function follow(/** @type {Pane} */ leader) {
  active = leader;
  const group = linked ? [samplePane, ...resultPanes] : resultPanes;
  for (const pane of group.includes(leader) ? group : []) {
    const alike =
      pane.size?.width === leader.size?.width && pane.size?.height === leader.size?.height;
    pane.camera = alike ? leader.camera : {...pane.camera, scale: leader.camera.scale};
    pane.redraw();
  }
  byId('zoom').textContent = `${Math.round(100 * leader.camera.scale)}%`;
}

export function fit() {
  moved = false;
  for (const pane of panes()) pane.fit();
  const shown = [...resultPanes, ...(linked ? [samplePane] : [])].filter((pane) => pane.size);
  follow(shown.sort((a, b) => a.camera.scale - b.camera.scale)[0] ?? samplePane);
}

function adopt(/** @type {Pane} */ pane) {
  resizes.observe(pane.canvas);
  pane.onMove = () => {
    moved = true;
    follow(pane);
  };
  // The lamp hangs over the pointer.
  pane.canvas.onpointermove = (event) => {
    if (look.view !== LIT || !pane.picture?.isMaterial || pane.tool?.pointing || event.buttons)
      return;
    look.lamp = {
      x: event.offsetX / pane.canvas.clientWidth,
      y: event.offsetY / pane.canvas.clientHeight,
    };
    redraw();
  };
}

export function setLinked(/** @type {boolean} */ value) {
  if (linked === value) return;
  linked = value;
  fit();
}

export function setResultPanes(/** @type {Pane[]} */ next) {
  for (const pane of resultPanes) if (!next.includes(pane)) resizes.unobserve(pane.canvas);
  for (const pane of next) if (!resultPanes.includes(pane)) adopt(pane);
  resultPanes = next;
  if (!panes().includes(active)) active = samplePane;
  showViews();
}

/** To be called when a pane has got another picture. It looks where the user was looking. */
export function arrive(/** @type {Pane} */ pane) {
  showViews();
  pane.fit();
  if (!moved || pane === samplePane) return fit();
  const peer = resultPanes.find((other) => other !== pane && other.size);
  if (peer || linked) follow(peer ?? samplePane);
}

/** Offers the views that the pictures have. */
export function showViews() {
  const pictures = panes().flatMap((pane) => pane.picture ?? []);
  const views = [...new Set(pictures.flatMap((picture) => picture.views))];
  if (pictures.some((picture) => picture.isMaterial)) views.unshift(LIT);
  const choose = (/** @type {string} */ view) => {
    look.view = view === LIT && !canLight() ? '' : view;
    byId('lighting').hidden = look.view !== LIT;
    redraw();
  };
  const usable = views.filter((view) => view !== LIT || canLight());
  const flat = pictures[0]?.views[pictures[0].maps.indexOf(pictures[0].main)] ?? '';
  choose(usable.includes(wanted) ? wanted : flat);

  const names = views.length > 1 ? views : [];
  fillWith(byId('views'), names, () =>
    names.map((view) => {
      const onchange = () => {
        choose((wanted = view));
        if (look.view !== view)
          showError('this browser has no WebGL 2, so it cannot light materials');
      };
      return create(
        'label',
        {},
        create('input', {type: 'radio', name: 'view', value: view, onchange}),
        view,
      );
    }),
  );
  for (const radio of byId('views').querySelectorAll('input'))
    radio.checked = radio.value === look.view;
}

function placeLamp(/** @type {number} */ degrees) {
  const angle = (degrees * Math.PI) / 180;
  look.lamp = {x: 0.5 + ORBIT_RADIUS * Math.cos(angle), y: 0.5 - ORBIT_RADIUS * Math.sin(angle)};
  redraw();
}

function orbit(/** @type {number} */ milliseconds) {
  if (!input('orbit').checked) return;
  if (look.view === LIT && !document.querySelector('.view canvas:hover')) {
    const degrees = ((milliseconds / 1000) * ORBIT_DEGREES_PER_SECOND) % 360;
    input('light').valueAsNumber = degrees;
    placeLamp(degrees);
  }
  requestAnimationFrame(orbit);
}

panes().forEach(adopt);
placeLamp(input('light').valueAsNumber);
input('light').addEventListener('input', () => {
  input('orbit').checked = false;
  placeLamp(input('light').valueAsNumber);
});
input('orbit').addEventListener('change', () => requestAnimationFrame(orbit));
input('outlines').addEventListener('change', () => {
  look.outlines = input('outlines').checked;
  redraw();
});
onClick('zoom-in', () => active.zoom(ZOOM_STEP));
onClick('zoom-out', () => active.zoom(1 / ZOOM_STEP));
onClick('zoom', () => active.zoom(1 / active.camera.scale));
onClick('fit', fit);
