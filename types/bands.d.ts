// The bands that dashboard/views/explore/bands.py sends.

interface Bands {
  /** The state that they were made for. */
  keys: Record<string, string>;
  log: boolean;
  caption: string;
  data: Trace[];
  /** What each y axis must reach, by the suffix of its name. */
  ranges: Record<string, [number, number]>;
}

interface Fracepi {
  Plot: Widget<{ id: string; figure?: Figure }>;
  BandedPlot: Widget<{ id: string; figure?: Figure; bands?: Bands | null; watch: KeySet }>;
  While: Widget<{ keys: KeySet; children: unknown }>;
}
