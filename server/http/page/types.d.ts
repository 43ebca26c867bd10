// The parts of the API's messages that the page reads; proto/texsynth/v1 describes them.

interface Point {
  x: number;
  y: number;
}
interface Size {
  width: number;
  height: number;
}

interface Output {
  name: string;
  variant: number;
  role: string;
  kind: string;
  digest: string;
  size_bytes: string;
  size?: Size;
}

interface SampleReport {
  structure: string;
  cells: number;
  corners: Point[];
  tiles_x: boolean;
  tiles_y: boolean;
}

interface JobReport {
  samples: SampleReport[];
  angle: number;
  fault_share: number;
  /** The largest first. */
  faults: {kind: string}[];
}

interface Job {
  id: string;
  state: string;
  settings?: {labels: Record<string, string>};
  progress?: {stage: string; fraction: number};
  method?: Record<string, object>;
  size?: Size;
  outputs: Output[];
  attachments: Output[];
  warnings: string[];
  error?: {message: string};
  cached: boolean;
  create_time: string;
  start_time?: string;
  end_time?: string;
  report?: JobReport;
  sample_names: string[];
  wait_reason: string;
}

interface JobEvent {
  job?: Job;
  preview?: {png: string};
  error?: {status: string; message: string};
}

interface OptionInfo {
  name: string;
  help: string;
  type: string;
  default_value: string;
  min?: number;
  max?: number;
  choices: string[];
}

interface MethodInfo {
  name: string;
  summary: string;
  options: OptionInfo[];
  abilities: string[];
}

interface FolderContents {
  materials: {maps: number[]; roles: string[]}[];
  skipped: {entry: number; reason: string}[];
  warning: string;
}

/** A Recipe, with a File or a Sketch in the place of each Image. */
type Recipe = Record<string, unknown>;
