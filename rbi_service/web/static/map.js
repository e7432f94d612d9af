// Pans and zooms the site map by its view box. Markers and labels keep their size through the --pixel property.
"use strict";

const map = document.querySelector("svg.map");
if (map) {
  const viewBox = map.viewBox.baseVal;
  const initialViewBox = map.getAttribute("viewBox");
  const storageKey = `map ${location.pathname}`;
  const saveViewBox = () => sessionStorage.setItem(storageKey, map.getAttribute("viewBox"));
  const getMetresPerPixel = () => 1 / map.getScreenCTM().a;

  function updateScale() {
    const metresPerPixel = getMetresPerPixel();
    map.style.setProperty("--pixel", metresPerPixel);
    const unitsPerPixel = metresPerPixel * map.dataset.perMetre;
    const power = 10 ** Math.floor(Math.log10(160 * unitsPerPixel));
    const barLength = [5, 2, 1].map((step) => step * power).find((step) => step <= 160 * unitsPerPixel);
    const scaleBar = document.querySelector(".scale");
    scaleBar.textContent = `${barLength.toLocaleString("en")} ${map.dataset.unit}`;
    scaleBar.style.width = `${barLength / unitsPerPixel}px`;
    map.dispatchEvent(new Event("viewchange"));
  }

  function zoomView(factor, x = viewBox.x + viewBox.width / 2, y = viewBox.y + viewBox.height / 2) {
    if (viewBox.width * factor < 5 || viewBox.width * factor > 1e7) return;
    viewBox.x = x - (x - viewBox.x) * factor;
    viewBox.y = y - (y - viewBox.y) * factor;
    viewBox.width *= factor;
    viewBox.height *= factor;
    updateScale();
  }

  function panView(deltaX, deltaY) {
    const metresPerPixel = getMetresPerPixel();
    viewBox.x += deltaX * metresPerPixel;
    viewBox.y += deltaY * metresPerPixel;
    map.dispatchEvent(new Event("viewchange"));
  }

  map.addEventListener("wheel", (event) => {
    event.preventDefault();
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
    zoomView(Math.exp(Math.sign(event.deltaY) * 0.18), point.x, point.y);
  }, { passive: false });

  let lastPointerEvent = null;
  let dragDistance = 0;
  map.addEventListener("pointerdown", (event) => { [lastPointerEvent, dragDistance] = [event, 0]; });
  map.addEventListener("dragstart", (event) => event.preventDefault());
  addEventListener("pointerup", () => { lastPointerEvent = null; });
  addEventListener("pointermove", (event) => {
    if (lastPointerEvent?.pointerId !== event.pointerId) return;
    const [deltaX, deltaY] = [lastPointerEvent.clientX - event.clientX, lastPointerEvent.clientY - event.clientY];
    panView(deltaX, deltaY);
    dragDistance += Math.hypot(deltaX, deltaY);
    lastPointerEvent = event;
  });
  map.addEventListener("click", (event) => {
    if (dragDistance > 5) event.preventDefault();
    else if (event.target.closest("a")) saveViewBox();
  });

  const keyHandlers = {
    ArrowLeft: () => panView(-60, 0), ArrowRight: () => panView(60, 0),
    ArrowUp: () => panView(0, -60), ArrowDown: () => panView(0, 60),
    "+": () => zoomView(0.7), "=": () => zoomView(0.7), "-": () => zoomView(1.43),
  };
  map.addEventListener("keydown", (event) => {
    if (!(event.key in keyHandlers) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    keyHandlers[event.key]();
  });
  for (const button of document.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => zoomView(Number(button.dataset.zoom)));
  }
  for (const button of document.querySelectorAll("[data-fit]")) {
    button.addEventListener("click", () => {
      map.setAttribute("viewBox", button.dataset.fit);
      updateScale();
    });
  }
  for (const form of document.querySelectorAll("[data-keeps-view]")) {
    form.addEventListener("submit", () => {
      // Another unit or component may lie outside the current view box.
      const query = new URLSearchParams(location.search);
      const isChanged = (name) => form.elements[name] && form.elements[name].value !== (query.get(name) ?? "");
      if (!["unit", "risk_level", "tag"].some(isChanged)) saveViewBox();
    });
  }

  // Selecting a marker reloads the page, so restore the view box from before the reload.
  map.setAttribute("viewBox", sessionStorage.getItem(storageKey) ?? initialViewBox);
  sessionStorage.removeItem(storageKey);
  new ResizeObserver(updateScale).observe(map);
}
