// Generated from /api/v1/openapi.json by `npm run api-types`. Do not edit it.

export type AccessStatus = {
  allowed: boolean;
  password_needed: boolean;
};

export type AddLights = {
  bus: Record<string, unknown>;
  chip: Record<string, unknown>;
  fixtures: Record<string, unknown>[];
  name: string;
  slot?: number | null;
  universe?: number | null;
};

export type AnnouncedSource = {
  address: string;
  name: string;
  protocol: Protocol;
  universes: number[];
};

export type ApiError = {
  error: string;
  problems: Problem[];
  words: string;
};

export type ArtnetTable = {
  enabled?: boolean;
  listen?: string;
  ports_per_reply?: number;
  rdm?: boolean;
  rdm_maker?: number;
  remote_programming?: boolean;
};

export type BusStatus = {
  budget_factor: number;
  bursts: number;
  busy_seconds: number;
  chips: ChipStatus[];
  clock_hz: number | null;
  deadline_misses: number;
  deadline_ms: number;
  device: string;
  errors: number;
  fault: Fault | null;
  flashes: number;
  flushes: number;
  kind: string;
  last_flush_ms: number;
  name: string;
  oldest_unsent_ms: number;
  torn_frames: number;
  wire_bytes: number;
  worst_flush_ms: number;
};

export type BusTable = {
  acknowledge?: boolean;
  budget_ma?: number;
  clock_hz?: number;
  device: string;
  gpio?: string;
  kind: "spi3" | "spi2" | "i2c" | "spi" | "onewire" | "pwm";
  ledon_line?: number;
  line?: number;
  name: string;
  pwm_channel?: number;
  pwm_device?: string;
  pwm_hz?: number;
  reset_line?: number;
  select_inverter?: boolean;
  stby_line?: number;
};

export type Catalog = {
  bus_kinds: KindEntry[];
  models: ModelEntry[];
  protocols: ProtocolEntry[];
  tables: Record<string, KeyEntry[]>;
  titles: Record<string, string>;
};

export type Changed = {
  restart_needed: string[];
  revision: string;
  saved: boolean;
  side_effects: string[];
  warnings: Problem[];
};

export type ChipStatus = {
  address: number;
  budget_factor: number;
  colours: string;
  controls: string[];
  fault: Fault | null;
  led_faults: LedFault[] | null;
  levels: number[] | null;
  model: string;
  name: string;
  outputs: number;
  rgb: boolean;
  sim_levels: number[] | null;
  strip: boolean;
  supply: string | null;
  unanswered_writes: number;
  written_seconds_ago: number | null;
};

export type ChipTable = {
  absent?: string;
  address?: number;
  auto_increment?: boolean;
  brightness?: number;
  bus: string;
  chain?: number;
  channel_ma?: number | number[];
  current_ma?: (number | number[]) | number;
  current_percent?: (number | number[]) | number;
  drive?: "totem_pole" | "open_drain";
  full_on?: boolean;
  invert?: boolean;
  model: string;
  name: string;
  output_volts?: number;
  paired?: boolean;
  pixels?: number;
  pwm_hz?: number;
  pwm_period_ms?: number;
  resistor_ohms?: (number | number[]) | number;
  restart_pwm?: boolean;
  sim_open?: number;
  sim_overheated?: boolean;
  sim_shorted?: number;
  speed_khz?: number;
  stagger?: boolean;
  strings?: number;
  supply?: string;
  symbol?: ("short" | "long") | "short";
  wire_order?:
    | ("rgb" | "rbg" | "grb" | "gbr" | "brg" | "bgr")
    | (
        | "grbw"
        | "rgbw"
        | "rbgw"
        | "gbrw"
        | "brgw"
        | "bgrw"
        | "wrgb"
        | "wrbg"
        | "wgrb"
        | "wgbr"
        | "wbrg"
        | "wbgr"
        | "rwgb"
        | "rwbg"
        | "gwrb"
        | "gwbr"
        | "bwrg"
        | "bwgr"
        | "rgwb"
        | "rbwg"
        | "grwb"
        | "gbwr"
        | "brwg"
        | "bgwr"
      )
    | string;
};

export type Code =
  | "nothing_received"
  | "source_lost"
  | "played"
  | "slot_not_sent"
  | "ddp_offset"
  | "ddp_pixel_type"
  | "packets_dropped"
  | "sync_frozen"
  | "outranked"
  | "latest_wins"
  | "level_zero"
  | "not_patched"
  | "colour_not_sent"
  | "master_zero"
  | "max_zero"
  | "balance_zero"
  | "curve_dark"
  | "under_test"
  | "budget_dims"
  | "budget_dark"
  | "control_zero"
  | "led_fault"
  | "sent"
  | "bus_fault"
  | "no_answer"
  | "board_found"
  | "file_fault"
  | "password_fault"
  | "player_fault"
  | "invalid"
  | "missing_key"
  | "unknown_key"
  | "bad_value"
  | "name_taken"
  | "device_taken"
  | "address_taken"
  | "channel_taken"
  | "advice"
  | "slow_bus"
  | "shared_slots"
  | "rewired"
  | "resized"
  | "rewrapped"
  | "ddp_slots"
  | "ddp_moved"
  | "listen_address";

export type ConfigStatus = {
  file_differs: boolean;
  reload_error: string | null;
  restart_needed: string[];
  revision: string;
  warnings: Problem[];
};

export type DdpTable = {
  enabled?: boolean;
  listen?: string;
  offset?: number;
  slots?: number;
  universe?: number;
};

export type Device = "spi" | "i2c" | "gpio" | "pwm";

export type DoubtfulAddress = {
  address: number;
  reason: string;
};

export type DroppedSender = {
  address: string;
  loses_levels: boolean;
  name: string;
  packets: number;
  problem: string;
  protocol: Protocol;
  reason: string;
  remedy: string;
  silent_seconds: number;
  universe: number | null;
};

export type Edit =
  | {
      add: AddLights;
    }
  | {
      resize: ResizeFixture;
    }
  | {
      move: MoveFixture;
    }
  | {
      swap: number[];
    }
  | {
      set: SetKeys;
    };

export type Edited = Changed & {
  placed: Placed[];
  summary: string;
};

export type Event = {
  kind: EventKind;
  level: EventLevel;
  message: string;
  time: string;
};

export type EventKind = "source" | "fault" | "test" | "change" | "player" | "gateway";

export type EventLevel = "info" | "warning" | "error";

export type ExportFormat = "sheet" | "html" | "mvr" | "qlcplus";

export type ExportSummary = {
  file_name: string;
  format: ExportFormat;
  warnings: string[];
};

export type Extent = {
  last: SlotAddress;
  next: SlotAddress;
  shares: number[];
  slots: number;
  slots_per_cell: number;
};

export type Fault = {
  problem: string;
  remedy: string;
};

export type Fed = {
  channel: string;
  chip: string;
  label: string;
  master: boolean;
  number: number;
};

export type Feeds = {
  count: number;
  fed: Fed[];
};

export type FindRequest = {
  bus: string;
  model: string;
};

export type Fix = {
  body: unknown;
  label: string;
  method: string;
  path: string;
};

export type Fixture = {
  bus: string;
  columns: number;
  emitters: string;
  label: string;
  matrix: boolean;
  number: number;
  panel: number[] | null;
  pixels: number[] | null;
  row: number;
  rows: number;
  spans: FixtureSpan[];
  type_name: string;
};

export type FixtureSpan = {
  channel: number;
  chip: string;
  count: number;
};

export type FoundChips = {
  addresses: number[];
  doubtful: DoubtfulAddress[];
  offers: Message[];
};

export type HostDevice = {
  device: Device;
  label: string | null;
  path: string;
  preselect: boolean;
};

export type HttpTable = {
  listen?: string;
  require_password?: boolean;
};

export type Imported = Changed & {
  rows: Record<string, unknown>[];
};

export type InputStatus = {
  dropped: Record<string, number>;
  listening: string[];
  packets: number;
  protocol: Protocol;
};

export type Key = {
  default: string | null;
  help: string;
  kind: Kind;
  name: string;
  required: boolean;
};

export type KeyEntry = Key & {
  title: string;
};

export type Kind =
  | {
      type: "flag";
    }
  | {
      max: number;
      min: number;
      type: "integer";
    }
  | {
      max: number;
      min: number;
      type: "number";
    }
  | {
      max: number;
      min: number;
      most: number;
      type: "per_colour";
    }
  | {
      type: "text";
    }
  | {
      type: "long_text";
    }
  | {
      type: "hex";
    }
  | {
      options: string[];
      type: "choice";
    }
  | {
      type: "text_list";
    }
  | {
      max: number;
      min: number;
      type: "number_list";
    }
  | {
      type: "integer_or_text";
    };

export type KindEntry = {
  device: Device;
  keys: KeyEntry[];
  name: string;
  title: string;
};

export type LedFault = {
  kind: LedFaultKind;
  output: number | null;
  problem: string;
  remedy: string;
};

export type LedFaultKind = "open" | "shorted" | "overheated";

export type LiveLevels = {
  buses: string[];
  revision: string;
  universes: (string | null)[];
};

export type LookFixture = {
  colour?: number[] | null;
  levels?: number[] | null;
  number: number;
};

export type LookRequest = {
  fade_ms?: number | null;
  fixtures?: LookFixture[] | null;
  from?: string | null;
  name: string;
};

export type LookSummary = {
  fade_ms: number;
  name: string;
};

export type LookTable = {
  fade_ms?: number;
  fixtures?: string;
  name: string;
};

export type MergeRequest = {
  base: Record<string, unknown>[];
  mine: Record<string, unknown>[];
  theirs: Record<string, unknown>[];
};

export type Message = {
  code: Code;
  fix: Fix | null;
  subject: MessageSubject;
  words: string;
};

export type MessageSubject = {
  bus: string | null;
  chip: string | null;
  fixtures: number[];
  key: string | null;
};

export type ModelEntry = {
  addresses: Record<string, number[]>;
  asks: string[];
  i2c_addresses: number[];
  keys: KeyEntry[];
  name: string;
  outputs: number | null;
  title: string;
};

export type MoveFixture = {
  fixture: number;
  slot?: number | null;
  universe?: number | null;
  with?: number[];
};

export type NodeTable = {
  mdns?: boolean;
  name?: string;
};

export type Outcome = "ok" | "note" | "dark" | "broken";

export type OutputTable = {
  coalesce_ms?: number;
  deadline_ms?: number;
  on_exit?: "off" | "hold";
  on_start?: "off" | "hold";
  realtime_priority?: number;
  refresh_ms?: number;
};

export type PasswordRequest = {
  password: string;
};

export type PatchTable = {
  balance?: number[];
  bits?: number;
  channel?: number | string;
  chip: string;
  columns?: number;
  count?: number;
  curve?: string;
  emitters?: string;
  group?: number;
  invert?: boolean;
  label?: string;
  master_slot?: number;
  master_universe?: number;
  max?: number;
  min?: number;
  number?: number;
  order?: string;
  panel?: number[];
  panel_serpentine?: boolean;
  panel_start?: "top_left" | "top_right" | "bottom_left" | "bottom_right";
  panel_vertical?: boolean;
  reverse?: boolean;
  run_on?: boolean;
  serpentine?: boolean;
  slot: number;
  start?: "top_left" | "top_right" | "bottom_left" | "bottom_right";
  universe: number;
  vertical?: boolean;
  white?: "subtract" | "add" | "off";
  wrap?: number;
};

export type PatternName = "identify" | "solid" | "chase" | "walk" | "blackout";

export type PeriodTable = {
  days?: string;
  from: string;
  master?: number;
  play: string;
  to: string;
};

export type Placed = {
  first: SlotAddress;
  label: string;
  last: SlotAddress;
  number: number;
};

export type PlacedFault = {
  bus: string;
  chip: string | null;
  place: string;
} & Message & {
    fixtures: number[];
    problem: string;
    remedy: string;
  };

export type PlannedPlay = {
  from: string;
  master: number;
  play: string;
  to: string;
};

export type PlayRequest = {
  master?: number | null;
  play?: string | null;
};

export type PlayerReason = "idle" | "waiting" | "timetable" | "hand" | "trigger" | "preview";

export type PlayerStatus = {
  is_chosen: boolean;
  master: number;
  play: string | null;
  reason: PlayerReason;
  recording: RecordingStatus | null;
  skipped_frames: number;
  time: string;
  until: string | null;
  words: string;
};

export type PreviewRequest = {
  fixtures: LookFixture[];
  from?: string | null;
};

export type Problem = Told & {
  key: string | null;
  line: number | null;
  message: string;
  name: string | null;
  row: number | null;
  table: string | null;
};

export type Protocol = "artnet" | "sacn" | "ddp";

export type ProtocolEntry = {
  lowest_number: number | null;
  multicast: boolean;
  name: Protocol;
  title: string;
};

export type Recorded = {
  error: string | null;
  lost_packets: number;
  name: string;
  seconds: number;
};

export type RecordingRequest = {
  name: string;
};

export type RecordingStatus = {
  lost_packets: number;
  name: string;
  seconds: number;
};

export type ResizeFixture = {
  columns?: number | null;
  fixture: number;
  pixels: number;
};

export type SacnTable = {
  enabled?: boolean;
  interfaces?: string[];
  ipv6?: boolean;
  listen?: string;
  on_sync_loss?: "free_run" | "freeze";
  sampling?: boolean;
};

export type SceneRequest = {
  universes?: number[] | null;
  use_on_loss?: boolean;
};

export type SetKeys = {
  fixture?: number | null;
  keys: Record<string, unknown>;
  name?: string | null;
  table?: string | null;
};

export type Setup = {
  artnet?: ArtnetTable | null;
  bus?: BusTable[] | null;
  chip?: ChipTable[] | null;
  ddp?: DdpTable | null;
  http?: HttpTable | null;
  look?: LookTable[] | null;
  node?: NodeTable | null;
  output?: OutputTable | null;
  patch?: PatchTable[] | null;
  period?: PeriodTable[] | null;
  sacn?: SacnTable | null;
  supply?: SupplyTable[] | null;
  timetable?: TimetableTable | null;
  trigger?: TriggerTable[] | null;
  universe?: UniverseTable[] | null;
};

export type ShowSummary = {
  channels: number;
  damage: string | null;
  frames: number;
  name: string;
  seconds: number;
  slots: number;
  universe: number | null;
};

export type Signal = "waiting" | "live" | "lost";

export type SlotAddress = {
  slot: number;
  universe: number;
};

export type SourceStatus = {
  address: string;
  cid: string | null;
  name: string;
  per_address_priority: boolean;
  priority: number;
  protocol: Protocol;
  rate_hz: number;
  silent_seconds: number;
  sync: SyncState;
  sync_address: number | null;
  winning: boolean;
};

export type Stage =
  "source" | "slot" | "patch" | "curve" | "test" | "budget" | "register" | "write" | "led";

export type Status = {
  addresses: string[];
  announced: AnnouncedSource[];
  buses: BusStatus[];
  config: ConfigStatus;
  dropped_senders: DroppedSender[];
  faults: PlacedFault[];
  healthy: boolean;
  inputs: InputStatus[];
  locate: boolean;
  multicast_interfaces: string[];
  name: string;
  notices: string[];
  page_urls: string[];
  player: PlayerStatus;
  supplies: SupplyStatus[];
  test: TestStatus | null;
  unheard: UnheardUniverse[];
  universes: UniverseStatus[];
  uptime_seconds: number;
  version: string;
};

export type Step = {
  outcome: Outcome;
  stage: Stage;
  text: string;
};

export type Subject = {
  bus: string | null;
  channel: string | null;
  chip: string | null;
  fixtures: number[];
};

export type SupplyStatus = {
  budget_factor: number;
  budget_ma: number;
  demand_ma: number;
  name: string;
};

export type SupplyTable = {
  budget_ma: number;
  name: string;
};

export type SyncState = "free_run" | "synced" | "frozen";

export type TestOwner = "locate" | "identify" | "person";

export type TestRequest = {
  bus?: string | null;
  channel?: unknown;
  chip?: string | null;
  colour?: number[] | null;
  emitter?: string | null;
  fixtures?: number[] | null;
  pattern: PatternName;
  seconds?: number | null;
};

export type TestStatus = Subject & {
  owner: TestOwner;
  pattern: PatternName;
  seconds_left: number;
};

export type TimetableTable = {
  fade_ms?: number;
  latitude?: number;
  longitude?: number;
  otherwise?: string;
  zone?: string;
};

export type Told = Message & {
  place: string | null;
  side_effect: boolean;
};

export type Trace = Message & {
  channel: string;
  chip: string;
  level: number;
  outcome: Outcome;
  steps: Step[];
  verdict: string;
};

export type TriggerTable = {
  gpio?: string;
  hold_off_ms?: number;
  line?: number;
  play: string;
  slot?: number;
  universe?: number;
};

export type UndoRequest = {
  to?: number | null;
};

export type UnheardUniverse = {
  address: string;
  packets: number;
  protocol: Protocol;
  silent_seconds: number;
  universe: number;
};

export type UniverseStatus = {
  artnet: null | number;
  ddp: null | number;
  sacn: null | number;
} & {
  fading: boolean;
  has_scene: boolean;
  id: number;
  label: string | null;
  levels: number[] | null;
  merge: string;
  on_loss: string;
  packets: number;
  played: boolean;
  sequence_gaps: number;
  sources: SourceStatus[];
  state: Signal;
  sync: SyncState;
};

export type UniverseTable = {
  artnet?: number | string;
  fade_ms?: number;
  id: number;
  label?: string;
  merge?: "htp" | "ltp";
  on_loss?: "hold" | "off" | "full" | "scene";
  sacn?: number;
  scene?: string;
};

export type Version = {
  by_console: boolean;
  changes: string[];
  damage: string | null;
  number: number;
  time: string;
};
