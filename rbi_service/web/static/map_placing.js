// Fills a component's coordinates from a click on the map.
"use strict";

if (document.querySelector("[data-placing]")) {
  const [map, form, button] = ["svg.map", "[data-placing]", "[data-pick]"]
    .map((selector) => document.querySelector(selector));
  const setPicking = (isPicking) => button.setAttribute("aria-pressed", map.classList.toggle("picking", isPicking));

  button.addEventListener("click", () => setPicking(!map.classList.contains("picking")));
  map.addEventListener("click", (event) => {
    // map.js has already cancelled a click that ends a drag.
    if (!map.classList.contains("picking") || event.defaultPrevented) return;
    event.preventDefault();
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
    form.elements["place.x_m"].value = (x * form.dataset.perMetre).toFixed(1);
    form.elements["place.y_m"].value = (-y * form.dataset.perMetre).toFixed(1);
    map.querySelector(".pin").setAttribute("transform", `translate(${x} ${y})`);
    map.querySelector(".pin").setAttribute("visibility", "visible");
    setPicking(false);
  });
}
