// dcc.Markdown typesets a formula once MathJax has arrived, even if it has left the page by then.
// MathJax cannot measure such an element, and logs errors. So it only gets those that are still there.
(() => {
  let library;
  Object.defineProperty(window, "MathJax", {
    get: () => library,
    set(value) {
      let typeset;
      library = Object.defineProperty(value, "typeset", {
        configurable: true,
        get: () => typeset && ((elements) => typeset(elements.filter((element) => element?.isConnected))),
        set: (original) => (typeset = original),
      });
    },
  });
})();
