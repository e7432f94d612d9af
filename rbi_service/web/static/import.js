// The Import pages: show upload progress, and require another dry run after an answer changes.
"use strict";

const uploadNotice = document.querySelector("[data-sending]");
uploadNotice?.closest("form").addEventListener("submit", () => { uploadNotice.hidden = false; });
addEventListener("pageshow", () => { if (uploadNotice) uploadNotice.hidden = true; });

document.querySelector("form.import")?.addEventListener("input", (event) => {
  const form = event.currentTarget;
  form.querySelector("[value=check]").classList.add("primary");
  form.querySelector("[value=confirm]")?.remove();
  form.querySelector("[data-next]").textContent = "Read the file again to see what your answers change.";
  event.target.closest(".open")?.classList.toggle("answered", event.target.value !== "");
});
