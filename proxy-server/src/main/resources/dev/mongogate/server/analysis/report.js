// Keeps the rows that hold every word typed. The words are also read from the address, after #.
const box = document.getElementById("filter");
const rows = Array.from(document.querySelectorAll("tbody tr"), (row) => [row, row.textContent.toLowerCase()]);

function filter() {
  const words = box.value.toLowerCase().split(/\s+/);
  for (const [row, text] of rows) {
    row.hidden = !words.every((word) => text.includes(word));
  }
}

box.addEventListener("input", filter);
box.value = decodeURIComponent(location.hash.slice(1));
filter();
