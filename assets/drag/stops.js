// Reads the stops of a part of a track. dashboard/track_coding.py describes their form.
(() => {
  const F = window.fracepi;
  const NEWLINE = 10;

  /** @param {Uint8Array} bytes */
  function rowsOf(bytes) {
    let at = 0;
    /** NaN for a gap. The numbers can have more than the 32 bits of JavaScript's bitwise operators. */
    function next() {
      let code = bytes[at] & 127;
      for (let weight = 128; bytes[at++] & 128; weight *= 128) code += (bytes[at] & 127) * weight;
      return code % 2 ? (code - 1) / 2 : -code / 2 || NaN;
    }
    const rows = [];
    while (at < bytes.length) {
      const [length, kind] = [next(), next()];
      const [step, isLog] = [2 ** (kind >> 1), kind & 1];
      /** @type {(number | null)[]} */
      const row = [];
      for (let index = 0, level = 0, slope = 0; index < length; index++) {
        const difference = next();
        const isGap = Number.isNaN(difference);
        if (!isGap) {
          level += slope + difference;
          slope = index && slope + difference;
        }
        row.push(isGap ? null : isLog ? 10 ** (level * step) : level * step);
      }
      rows.push(row);
    }
    return rows;
  }

  /**
   * @param {Columns} columns
   * @param {number} stop
   */
  function valuesAt(columns, stop) {
    /** @type {Record<string, any>} */
    const values = {};
    for (const [name, column] of Object.entries(columns)) {
      let entry = column.length - 1;
      while (column[entry][0] > stop) entry -= 1;
      if (column[entry][1] !== null) values[name] = column[entry][1];
    }
    return values;
  }

  /**
   * @param {FigureColumns} columns
   * @param {number} stop
   * @param {(number | null)[][]} rows
   */
  function figureAt({ order, traces, layout }, stop, rows) {
    /** @type {string[]} */
    const uids = valuesAt({ order }, stop).order;
    const data = uids.map((uid) => valuesAt(traces[uid], stop)).map((trace) => ({ ...trace, x: rows[trace.x], y: rows[trace.y] }));
    return { data, layout: valuesAt(layout, stop) };
  }

  F.readStops = (bytes) => {
    const end = bytes.includes(NEWLINE) ? bytes.indexOf(NEWLINE) : bytes.length;
    /** @type {TrackHead} */
    const { stops, refused = [], parts = {}, later } = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
    if (!stops) return { later };
    const rows = rowsOf(bytes.subarray(end + 1));
    // A picture is put together when it is shown, so that a reply costs no frame.
    /** @type {(stop: number) => Stop} */
    const pictureAt = (stop) => () =>
      Object.fromEntries(Object.entries(parts).map(([id, props]) => [id, props.figure ? { figure: figureAt(props.figure, stop, rows) } : valuesAt(props, stop)]));
    /** @type {Map<number, Stop | null>} */
    const found = new Map(refused.map((index) => [index, null]));
    stops.forEach((index, stop) => found.set(index, pictureAt(stop)));
    return { stops: found };
  };
})();
