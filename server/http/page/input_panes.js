// The sample's pane and the painting's, with the tools that the task puts on them.
import {Brush} from './brush.js';
import {Corners} from './corners.js';
import {byId, describeSize, setText} from './dom.js';
import {
  activeIndex,
  activeSample,
  brushesOf,
  CANVAS_LAYERS,
  partsOf,
  SAMPLE_LAYERS,
  sketchOf,
} from './model/draft.js';
import {same} from './model/values.js';
import {Picture} from './picture.js';
import {arrive, fit, paintingPane, samplePane, setLinked, showViews} from './stage.js';
/** @import {Workbench} from './model/workbench.js' */
/** @import {Tool} from './pane.js' */

const HINTS = matchMedia('(pointer: coarse)').matches
  ? {
      brush: 'A finger or a pen brushes; two fingers pan and zoom.',
      corners: 'Drag the corners; two fingers pan and zoom.',
      none: 'Drag to pan; pinch to zoom.',
    }
  : {
      brush: 'Drag to brush, right-drag to pan. Arrow keys move; with Shift they draw.',
      corners: 'Drag the corners, or Tab to one and use the arrow keys; Shift moves it further.',
      none: 'Drag or arrow keys pan; scroll, + and − zoom.',
    };

const TITLES = {painting: 'Painting', labels: 'Where each goes', flow: 'Direction'};

async function showSample(/** @type {Sample | undefined} */ sample) {
  const maps = (sample?.maps ?? []).map(({file, shown, role}) => ({
    name: file.name,
    role,
    file: shown,
  }));
  const before = samplePane.picture;
  if (!(await samplePane.show(maps, () => Picture.load(maps)))) return;
  // Another role or one more map leaves the user where they were looking.
  if (before?.width === sample?.size.width && before?.height === sample?.size.height) showViews();
  else arrive(samplePane);
}

/** Returns the function that draws them. */
export function startInputPanes(/** @type {Workbench} */ bench) {
  const [marker, painter] = [samplePane, paintingPane].map((pane) => new Brush(bench, pane));
  const corners = new Corners(bench, samplePane);
  /** @type {Tool} */
  const markerAndCorners = {
    draw(context, pane) {
      marker.draw(context);
      corners.draw(context, pane);
    },
  };
  return () => {
    const {draft} = bench;
    const sample = activeSample(draft);
    const parts = partsOf(draft);
    const {onSample, onCanvas} = brushesOf(draft);
    const hasCorners = Boolean(sample) && parts.has('photo') && !onSample;

    void showSample(sample);
    byId('no-sample').hidden = Boolean(sample);
    const caption = sample ? `${sample.name} · ${describeSize(sample.size)}` : '';
    setText(byId('sample-caption'), bench.reading ? 'Reading…' : caption);
    const hint = HINTS[onSample ? 'brush' : hasCorners ? 'corners' : 'none'];
    setText(byId('sample-hint'), sample && (onSample || !onCanvas) ? hint : '');
    marker.show(
      // Cells cover the whole sample, and only the first has holes.
      SAMPLE_LAYERS.filter((layer) =>
        layer === 'cells' ? layer === onSample : parts.has(layer),
      ).filter((layer) => layer !== 'holes' || activeIndex(draft) === 0),
      onSample,
    );
    corners.visible = hasCorners;
    samplePane.use(hasCorners ? markerAndCorners : marker);

    byId('painting-pane').hidden = !onCanvas;
    setText(byId('painting-title'), TITLES[onCanvas ?? 'painting']);
    setText(byId('painting-hint'), HINTS.brush);
    painter.show(
      CANVAS_LAYERS.filter((layer) => parts.has(layer)),
      onCanvas,
    );
    paintingPane.use(painter);
    const size = onCanvas ? sketchOf(draft, onCanvas).size : null;
    if (!same(size, paintingPane.size)) {
      paintingPane.size = size;
      fit();
    }
    byId('stage').classList.toggle('editing', Boolean(onSample || onCanvas || hasCorners));
    // At the zoom of a large result, the sample would be too small to brush.
    const made = bench.step.chosen?.job?.size;
    const needsRoom = onSample && made && !same(made, sample?.size);
    setLinked(!needsRoom && !parts.has('photo') && !onCanvas && !parts.has('tileset'));
  };
}
