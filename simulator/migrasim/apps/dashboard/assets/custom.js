// Has the browser ask before a reload or a closed tab throws a run away. Solara loads a script of
// this name before its own, which ends the run at `beforeunload` even if the visitor then stays.
{
  const hasRun = () => document.querySelector(".totals.under-way");
  addEventListener("beforeunload", (event) => {
    if (!hasRun() || !event.isTrusted) return;
    event.stopImmediatePropagation();
    event.preventDefault();
  });
  addEventListener("pagehide", () => hasRun() && dispatchEvent(new Event("beforeunload")));
}
