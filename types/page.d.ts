// What the checked scripts in assets/ share with each other and with the older ones.

interface KeySet {
  names: string[];
  prefixes: string[];
  /** Bare names belong to the set too, except these. Null where none does. */
  bareExcept: string[] | null;
  /** Whether every key of a link belongs to it. */
  public: boolean;
}

interface Signal<T> {
  get(): T;
  set(next: T): void;
  subscribe(listener: () => void): () => void;
}

/** New props for parts of the page, by id. */
type Parts = Record<string, { figure?: Figure }>;

/** What a drag shows for one value of one key. */
interface Picture {
  key: string;
  value: string;
  parts: Parts;
}

/** The panel whose parts a drag supplies. */
interface Follower {
  ahead: string;
  sends: KeySet;
  check(): void;
  isCurrent(): boolean;
}

/** By name: the first stop that has each value. */
type Columns = Record<string, [stop: number, value: unknown][]>;

interface FigureColumns {
  layout: Columns;
  traces: Record<string, Columns>;
  order: Columns[string];
}

interface TrackHead {
  stops?: number[];
  refused?: number[];
  parts?: Record<string, Columns & { figure?: FigureColumns }>;
  later?: boolean;
}

type Stop = () => Parts;

/** A reply with neither `stops` nor `later` is a failure. */
interface TrackPart {
  /** By place in the request; null where the value is refused. */
  stops?: Map<number, Stop | null>;
  later?: boolean;
}

interface Track {
  /** By place on the slider: null where the value is refused, and undefined where there is no picture. */
  stops: (Stop | null | undefined)[];
  failed: boolean;
  fetch(at: number, heading: number, reach: number): void;
  insist(place: number): void;
}

type Widget<Props = { id?: string }> = (props: Props) => unknown;

/** One control of an Edits widget, as dashboard/views/model/editor/edits.py describes it. */
interface EditCell {
  kind: "text" | "tick" | "pick" | "button";
  field: string;
  name: string;
  label: string;
  value: string;
  hint?: string;
  options?: [string, string][];
}

/** The key that holds the view, and each place's title with its views and their titles. */
interface Navigation {
  name: string;
  places: [string, [string, string][]][];
}

interface GateRequest {
  name: string;
  state: Record<string, string | undefined>;
}

interface UploadJob {
  file?: Blob;
  /** How often the connection has broken while its body was on the way. */
  breaks?: number;
}

interface Fracepi {
  gate: {
    act(name: string, extra: Record<string, string>, sends: KeySet, file?: Blob): void;
    submit<Reply>(lane: string, job: { build(): object | null; done(reply: Reply): void }): void;
  };
  upload: {
    /** Whether the request must go by the upload route. */
    takes(request: GateRequest, job: UploadJob): boolean;
    /** Without a reply it is to be sent again, after `busyFor` seconds if the server said so. */
    send(request: GateRequest, job: UploadJob): Promise<{ reply?: object; busyFor?: number }>;
  };
  files: {
    /** The first of the values that names a kept file. */
    nameIn(keys: Record<string, string | null | undefined>): string | undefined;
    keep(name: string, file: Blob): Promise<void>;
    find(name: string): Promise<Blob | undefined>;
  };
  signal<T>(value: T): Signal<T>;
  notices: Signal<string[]>;
  useSignal<T, Part>(source: Signal<T>, select: (value: T) => Part): Part;
  useKey(key: string): string | undefined;
  store: {
    state: Signal<Record<string, string> | null>;
    pick(keys: KeySet): Record<string, string>;
    patch(change: { set: Record<string, string | null>; push?: boolean }): void;
    link(keys?: Record<string, string>): string;
  };
  storage: {
    /** Returns the keys for which there has newly been no room. */
    keep(keys: Record<string, string>): string[];
    kept(): { keys: Record<string, string>; missing: string[] };
  };
  arithmetic(text: string): number;
  keys: { has(keys: KeySet, key: string): boolean };

  readStops(bytes: Uint8Array): TrackPart;
  Track: new (action: string, key: string, state: Record<string, string>, texts: string[], stride: number) => Track;
  drag: {
    live: Signal<Picture | null>;
    move(key: string, texts: string[], at: number, before: { place: number; text: string }, everyStop?: boolean): void;
    end(key: string): void;
    settle(): void;
    heldKey(): string | undefined;
    warm(key: string, texts: string[], at: number): void;
    follow(panel: Follower): () => void;
  };
  /** The widget, with the props that a drag supplies in place of its own. */
  following(widget: Widget): Widget;
  ticks(axis: Axis, most: number): { tickvals: number[]; ticktext: string[] };
  shapes: {
    unpack(values: Values | undefined): ArrayLike<number | null>;
    scale(axis: Axis, start: number, length: number): Scale;
    label(text: string, x: number, y: number, position: string, font: Font): Shape;
    traceShapes(trace: Trace, across: Scale, up: Scale): Shape[];
  };
  paint(plot: PlotElement, figure: Figure): void;
  Edits: Widget<{
    id: string;
    label: string;
    className: string;
    action: string;
    sends: KeySet;
    rows?: { title: string; cells: EditCell[] }[];
  }>;
  Places: Widget<Navigation>;
  Views: Widget<Navigation>;
  Checklist: Widget<{ name: string; label: string; options: [string, string][]; fallback: string[] }>;
  Focus: Widget<{ plot?: string; slider?: string; step?: string }>;
}

interface Window {
  fracepi: Fracepi;
}

declare const React: {
  createElement<Props>(widget: Widget<Props>, props: Props & { key?: string }): unknown;
  createElement(tag: string, props: object | null, ...children: unknown[]): unknown;
  useState<T>(value: T): [T, (next: T) => void];
  useEffect(effect: () => void | (() => void), inputs: unknown[]): void;
  useMemo<T>(make: () => T, inputs: unknown[]): T;
  useRef<T>(value: T): { current: T };
};
