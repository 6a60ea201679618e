// Sets of the state's keys, as dashboard/state/keys.py declares them.
(() => {
  /**
   * @param {KeySet} keys
   * @param {string} key
   */
  function has({ names, prefixes, bareExcept }, key) {
    if (names.includes(key) || prefixes.some((prefix) => key.startsWith(prefix))) return true;
    return bareExcept !== null && !key.includes(".") && !key.startsWith("_") && !bareExcept.includes(key);
  }

  window.fracepi.keys = { has };
})();
