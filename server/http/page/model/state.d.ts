// All that the page knows, as plain data and files. Drafts, samples and plans are never changed in
// place, so a result can keep those that made it.

interface Axes {
  x: boolean;
  y: boolean;
}

/** Points and width are shares of the drawing's width, so that it survives a change of size. */
interface Stroke {
  points: Point[];
  width: number;
  color: string;
  erases: boolean;
}

interface Drawing {
  /** A picture under the strokes. That of holes is a fault map. */
  ground: File | null;
  /** That picture's size. */
  shape?: Size;
  strokes: Stroke[];
}

type SampleLayer = 'holes' | 'avoided' | 'cells';
type CanvasLayer = 'painting' | 'labels' | 'flow';
type Layer = SampleLayer | CanvasLayer;

/** A drawing, and all that is needed to make a file of it. */
interface Sketch {
  layer: Layer | 'guide';
  name: string;
  drawing: Drawing;
  size: Size;
  /** If not empty, whatever is drawn takes this colour. */
  ink: string;
  /** Empty for transparency. */
  backdrop: string;
}

interface SampleMap {
  file: File;
  /** The same picture in a format that the browser reads. */
  shown: File;
  /** Where the command line finds it. */
  path: string;
  size: Size;
  role: string;
  /** The role that its name gives. */
  found: string;
}

interface Appearance {
  size: Size;
  /** From dark to light. */
  palette: string[];
  isCutOut: boolean;
}

interface Sample extends Appearance, Record<SampleLayer, Drawing> {
  name: string;
  /** The name of the sample that it descends from, and through how many results. */
  ancestor: string;
  generation: number;
  /** The path of a folder that holds just these maps, or empty. */
  folder: string;
  maps: SampleMap[];
  warnings: string[];
  skipped: string[];
  /** Filled in once it is known, for all copies of the sample. */
  learned: {tiles?: Axes};
  /** Placed by hand, clockwise from the top left; or none. */
  corners: Point[];
  /** How many whole cells the ground of `cells` has. */
  cellCount: number;
  /** Its colour among painted labels. */
  label: string;
  settings: typeof import('./draft.js').SAMPLE_SETTINGS;
}

type Settings = typeof import('./draft.js').SETTINGS;
type ExportSettings = typeof import('./export.js').EXPORT_SETTINGS;

/** What the controls show. */
interface Draft extends Record<CanvasLayer, Drawing> {
  samples: Sample[];
  settings: Settings;
  /** As they were typed, by "METHOD.OPTION". */
  options: Record<string, string>;
  /** The picture whose colours the samples take. */
  reference: File | null;
}

/** Everything about a job but its seed and its format. */
interface Plan {
  draft: Draft;
  recipe: Recipe;
  /** The command's arguments. */
  words: string[];
  /** What the command reads that only the page has, by path. */
  inputs: Record<string, File | Sketch>;
  tiles: Axes;
  /** Whether its output is a folder, rather than one file. */
  makesFolder: boolean;
}

interface Result {
  /** Null for a job that was made elsewhere. */
  plan: Plan | null;
  seed: bigint;
  requestId: string;
  phase: 'sending' | 'running' | 'loading' | 'done' | 'cancelled' | 'failed';
  job: Job | null;
  /** The picture so far, as a PNG in base64. */
  preview: string;
  /** The job's outputs, and then its attachments. */
  files: File[];
  error: string;
}

/** An entry of the history. Its results all have one plan. */
interface Step {
  draft: Draft;
  undo: Partial<Draft>[];
  redo: Partial<Draft>[];
  results: Result[];
  chosen: Result | null;
}

interface State {
  steps: Step[];
  step: Step;
  exportSettings: ExportSettings;
}

/** What the model needs of a browser's canvas. */
interface Imaging {
  /** Null if the browser cannot read the file. */
  measure(file: File): Promise<Appearance | null>;
  rasterize(sketch: Sketch): Promise<File>;
}

/** Files as they were picked. */
interface Listing {
  files: File[];
  /** Empty for loose files. */
  folder: string;
  subfolders: string[];
  /** The path that the command line needs before the folder or the files. */
  prefix?: string;
  /** For those that the browser lets the page open again. */
  reopeners?: Map<File, () => Promise<File>>;
}

/** A button beside a warning or an error. */
interface Remedy {
  label: string;
  settings?: Partial<Settings & Sample['settings']>;
  options?: Draft['options'];
  /** The settings are for a job that has the chosen result as its sample. */
  goesOn?: boolean;
  /** The id of a control that the user must then set. Without one, the job runs again. */
  control?: string;
}
