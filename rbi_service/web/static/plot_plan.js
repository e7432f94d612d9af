// Fills a reference point's pixel coordinates from a click on the image, and marks both points on it.
"use strict";

const form = document.querySelector("form.placing");
if (form) {
  const picture = document.querySelector("svg.picture");
  const { width, height } = picture.viewBox.baseVal;

  function drawPointMarkers() {
    for (const marker of picture.querySelectorAll("[data-point]")) {
      const [x, y] = ["x_px", "y_px"].map((name) => parseFloat(form.elements[marker.dataset.point + name].value));
      const hasCoordinates = Number.isFinite(x + y);
      marker.setAttribute("visibility", hasCoordinates ? "visible" : "hidden");
      if (hasCoordinates) {
        marker.setAttribute("transform", `translate(${x} ${y}) scale(${Math.max(width, height) / 70})`);
      }
    }
  }

  picture.querySelector("image").addEventListener("click", (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
    const prefix = form.elements.picking.value;
    form.elements[`${prefix}x_px`].value = Math.round(x);
    form.elements[`${prefix}y_px`].value = Math.round(y);
    form.elements.picking.value = prefix === "first." ? "second." : "first.";
    drawPointMarkers();
  });
  form.addEventListener("input", drawPointMarkers);
  drawPointMarkers();
}
