// Joins the lists to their tree, and unfolds the page for print.

for (const element of document.querySelectorAll(".viewer")) {
  const viewer = new TreeViewer(element);
  element.closest("article").addEventListener("click", (event) => {
    if (!event.target.dataset?.light) return;
    event.preventDefault();
    viewer.light(Number(event.target.dataset.light));
  });
  window.addEventListener("beforeprint", () => viewer.print());
  window.addEventListener("afterprint", () => viewer.sheetsPart.replaceChildren());
}

let openedForPrint = [];
window.addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open], .bulky)")];
  for (const details of openedForPrint) details.open = true;
});
window.addEventListener("afterprint", () => {
  for (const details of openedForPrint) details.open = false;
});
