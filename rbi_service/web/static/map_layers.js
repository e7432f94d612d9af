// Switches the map's layers, and positions each label so that it overlaps no other. Earlier labels have priority.
"use strict";

if (document.querySelector("svg.map")) {
  const map = document.querySelector("svg.map");
  const LABEL_HEIGHT_PX = 15;
  const LABEL_GAP_PX = 10;
  const parsePoints = (text) => text.split(" ").map((pair) => new DOMPoint(...pair.split(",").map(Number)));
  const labels = [...map.querySelectorAll(".label")].map((element) => ({
    element,
    anchors: parsePoints(element.dataset.places),
    width: element.firstElementChild.getComputedTextLength() + 4,
  }));
  const landmarks = [...map.querySelectorAll(".landmark")].map((element) => {
    const { e, f } = element.transform.baseVal[0].matrix;
    return { element, anchor: new DOMPoint(e, f) };
  });
  const buildRect = (x, y, width, height) => new DOMRect(x - width / 2, y - height / 2, width, height);
  const isOverlapping = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const isInside = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
  const isLayerVisible = ({ element }) => !element.classList.contains("switched-off");

  function* iterateCandidateRects({ anchors, width }, toScreen) {
    const [offsetX, offsetY] = [width / 2 + LABEL_GAP_PX, LABEL_HEIGHT_PX / 2 + LABEL_GAP_PX];
    const adjacentOffsets = [
      [0, offsetY], [offsetX, 0], [-offsetX, 0], [0, -offsetY],
      [offsetX, offsetY], [offsetX, -offsetY], [-offsetX, offsetY], [-offsetX, -offsetY],
    ];
    for (const anchor of anchors) {
      const { x, y } = anchor.matrixTransform(toScreen);
      for (const [deltaX, deltaY] of anchors.length > 1 ? [[0, 0]] : adjacentOffsets) {
        yield buildRect(x + deltaX, y + deltaY, width, LABEL_HEIGHT_PX);
      }
    }
  }

  function positionLabels() {
    const [toScreen, viewRect] = [map.getScreenCTM(), map.getBoundingClientRect()];
    const occupiedRects = [...document.querySelectorAll(".map-frame > p")]
      .map((element) => element.getBoundingClientRect());
    for (const { anchor } of landmarks.filter(isLayerVisible)) {
      const { x, y } = anchor.matrixTransform(toScreen);
      if (isOverlapping(buildRect(x, y, 18, 18), viewRect)) occupiedRects.push(buildRect(x, y, 18, 18));
    }
    for (const label of labels.filter(isLayerVisible)) {
      const freeRect = [...iterateCandidateRects(label, toScreen)]
        .find((rect) => isInside(rect, viewRect) && !occupiedRects.some((other) => isOverlapping(rect, other)));
      label.element.classList.toggle("has-room", Boolean(freeRect));
      if (!freeRect) continue;
      occupiedRects.push(freeRect);
      const { x, y } = new DOMPoint(freeRect.x + freeRect.width / 2, freeRect.y + freeRect.height / 2)
        .matrixTransform(toScreen.inverse());
      label.element.setAttribute("transform", `translate(${x} ${y})`);
    }
  }

  let isScheduled = false;
  function scheduleLabelPositioning() {
    if (isScheduled) return;
    isScheduled = true;
    requestAnimationFrame(() => { isScheduled = false; positionLabels(); });
  }

  for (const checkbox of document.querySelectorAll("[data-switch]")) {
    const storageKey = `layer off ${checkbox.dataset.switch}`;
    const updateLayer = () => {
      for (const element of map.querySelectorAll(`[data-layer="${checkbox.dataset.switch}"]`)) {
        element.classList.toggle("switched-off", !checkbox.checked);
      }
      scheduleLabelPositioning();
    };
    checkbox.checked = !sessionStorage.getItem(storageKey);
    checkbox.addEventListener("change", () => {
      sessionStorage.setItem(storageKey, checkbox.checked ? "" : "yes");
      updateLayer();
    });
    updateLayer();
  }
  map.addEventListener("viewchange", scheduleLabelPositioning);
}
