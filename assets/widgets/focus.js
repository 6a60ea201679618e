// Keeps a lesson's plot and slider in sight with its question. assets/styles/lesson.css does the arranging.
(() => {
  const F = window.fracepi;
  const root = document.documentElement;

  /** @param {HTMLElement} slider */
  function bringUp(slider) {
    const dock = slider.closest("aside");
    slider.closest("details")?.setAttribute("open", "");
    if (!dock) return;
    const [own, outer] = [slider.getBoundingClientRect(), dock.getBoundingClientRect()];
    const isDocked = outer.width > innerWidth / 2;
    if (isDocked || own.bottom > outer.bottom || own.top < outer.top) dock.scrollTop += own.bottom - outer.bottom + 8;
  }

  /**
   * The plot's height, so that it ends above the window's edge or the dock.
   * @param {HTMLElement} plot
   */
  function room(plot) {
    const dock = document.querySelector("aside")?.getBoundingClientRect();
    const floor = dock && dock.width > innerWidth / 2 ? dock.top : innerHeight;
    return `${Math.floor(floor - plot.getBoundingClientRect().top - scrollY - 12)}px`;
  }

  F.Focus = ({ plot: plotId, slider: key, step }) => {
    const isOpen = F.useKey("lesson.step") !== undefined;
    React.useEffect(() => {
      if (!isOpen || !plotId) return;
      /** @type {(HTMLElement | null | undefined)[]} */
      let marked = [];
      // The view and the sliders arrive after the step does, and may be replaced.
      function arrange() {
        const plot = document.getElementById(plotId ?? "")?.parentElement;
        const slider = /** @type {HTMLElement | null | undefined} */ (document.getElementsByName(key ?? "")[0]?.closest(".slider"));
        if (plot !== marked[0] || slider !== marked[1]) {
          marked.forEach((element) => element?.removeAttribute("data-focus"));
          marked = [plot, slider];
          marked.forEach((element) => element?.setAttribute("data-focus", ""));
          if (slider) bringUp(slider);
        }
        if (plot && root.style.getPropertyValue("--room-for-plot") !== room(plot)) root.style.setProperty("--room-for-plot", room(plot));
      }
      scrollTo(0, 0);
      arrange();
      const timer = setInterval(arrange, 60);
      return () => {
        clearInterval(timer);
        marked.forEach((element) => element?.removeAttribute("data-focus"));
      };
    }, [isOpen, plotId, key, step]);
    return null;
  };
})();
