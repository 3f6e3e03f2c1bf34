// Loads the counts, and draws every view for each choice.

const VIEWS = {
  fan: drawFan, map: drawMap, pyramid: drawPyramid,
  components: drawComponents, nationalities: drawNationalities, flows: drawFlows,
};
let showControls;

function redraw() {
  // The start page keeps the choice for the next report that it frames.
  if (parent !== window) parent.postMessage({choice: `#${addressOf(choice)}`}, "*");
  keepingFocus(drawViews);
}

function drawViews() {
  const places = single[PLACE].map((place) => outcome(choice.dataset, narrowed(choice.selection, PLACE, place), choice.time));
  hideTip();
  showControls();
  drawAnswer(places);
  for (const draw of Object.values(VIEWS)) draw(places);
  // An odd view at the end takes the whole row.
  const shown = Object.keys(VIEWS).filter((id) => !byId(id).hidden);
  for (const id of shown) {
    const isAlone = shown.length % 2 === 1 && id === shown.at(-1);
    if (byId(id).classList.contains("whole") === isAlone) continue;
    byId(id).classList.toggle("whole", isAlone);
    VIEWS[id](places);
  }
  drawVariants();
  drawAssumed();
  drawNeeds();
  drawComparison();
  drawTable(places);
}

function follow() {
  choice = choiceAt(location.hash);
  redraw();
}

loadCubes().then(() => {
  byId("explorer").hidden = false;
  byId("plain").remove();
  showControls = makeControls();
  follow();
  drawRecord();
  let width = innerWidth;
  addEventListener("hashchange", follow);
  addEventListener("resize", () => width !== (width = innerWidth) && redraw());
  addEventListener("scroll", hideTip, {passive: true});
});
