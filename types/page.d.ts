// What the checked scripts in assets/ share with each other and with the older ones.

interface KeySet {
  names: string[];
  prefixes: string[];
  /** Bare names belong to the set too, except these. Null where none does. */
  bareExcept: string[] | null;
}

interface Fracepi {
  keys: { has(keys: KeySet, key: string): boolean };
}

interface Window {
  fracepi: Fracepi;
}
