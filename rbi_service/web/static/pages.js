// What every page may need: live progress, confirmation, printing, and dropping a file.
"use strict";

const POLL_INTERVAL_MS = 400;
// A reload would discard unsaved input, or cancel a navigation in progress.
let isReloadBlocked = false;
for (const eventType of ["input", "beforeunload"]) addEventListener(eventType, () => { isReloadBlocked = true; });

async function pollJob(notice) {
  const job = await fetch(notice.dataset.job).then((response) => response.json()).catch(() => null);
  const statusText = notice.querySelector("[data-state]");
  if (!job) {
    statusText.textContent = "waiting for the server";
  } else if (job.status === "queued" || job.status === "running") {
    notice.querySelector("progress").value = job.progress;
    statusText.textContent = job.status === "queued" ? "queued" : `${Math.round(100 * job.progress)} %`;
  } else if ("reload" in notice.dataset && !isReloadBlocked) {
    // Not reload(), which would post a form again.
    if (location.hash) history.replaceState(null, "", location.pathname + location.search);
    location.replace(location.href);
    return;
  } else {
    notice.textContent = `The job has ended (${job.status}). Reload the page to see its results.`;
    return;
  }
  setTimeout(pollJob, job ? POLL_INTERVAL_MS : 10 * POLL_INTERVAL_MS, notice);
}
document.querySelectorAll("[data-job]").forEach(pollJob);

// The guarded forms with unsaved input, entered here or before a failed submission.
const dirtyForms = new Set(document.querySelectorAll("form[data-guarded=typed]"));
addEventListener("input", ({ target }) => {
  if (target.form?.hasAttribute("data-guarded")) dirtyForms.add(target.form);
});
function confirmLeaving(submittedForm) {
  return [...dirtyForms].every((form) => form === submittedForm)
    || confirm("What you typed on this page is not saved. Go on without it?");
}

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if ((question && !confirm(question)) || !confirmLeaving(event.target)) event.preventDefault();
});

// A calculation is not stored, so following the link would replace its inputs by the example.
document.querySelector("nav[aria-label=Units]")?.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  const form = document.querySelector("form[data-follows-units]");
  if (link && form) {
    event.preventDefault();
    // A button of the form is named "action", and shadows the property.
    form.setAttribute("action", link.href);
    form.submit();
  } else if (link && !confirmLeaving()) {
    event.preventDefault();
  }
});

document.querySelector("[data-print]")?.addEventListener("click", () => print());

// Expand collapsed sections for printing, and when the URL fragment points into one.
addEventListener("beforeprint", () => {
  document.querySelectorAll("[data-printed]").forEach((details) => { details.open = true; });
});
function expandFragmentTarget() {
  document.getElementById(location.hash.slice(1))?.closest("details")?.setAttribute("open", "");
}
addEventListener("hashchange", expandFragmentTarget);
expandFragmentTarget();

for (const field of document.querySelectorAll("[data-time-zone]")) {
  field.value ||= Intl.DateTimeFormat().resolvedOptions().timeZone;
}

for (const dropZone of document.querySelectorAll(".drop")) {
  dropZone.addEventListener("dragover", (event) => {
    event.preventDefault();
    dropZone.classList.add("over");
  });
  dropZone.addEventListener("dragleave", () => dropZone.classList.remove("over"));
  dropZone.addEventListener("drop", (event) => {
    event.preventDefault();
    dropZone.classList.remove("over");
    dropZone.querySelector("input").files = event.dataTransfer.files;
  });
}
