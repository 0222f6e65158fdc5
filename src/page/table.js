// The dashboard's tables. A long one shows a few rows, with a count and a button for more.
import { byId, count, element } from "./text.js";

const FEW = 8, MANY = 50;

export class Table {
  // `id` is that of the table's body. `cellsOf` gives an item's row.
  constructor(id, cellsOf) {
    Object.assign(this, { body: byId(id), cellsOf });
    this.heads = this.body.parentElement.querySelectorAll("th");
  }

  // A table is left alone while its items stay the same, so that text in it can be selected.
  fill(items, ifEmpty = "None yet") {
    const key = JSON.stringify([items, ifEmpty]);
    if (key === this.key) return;
    this.key = key;
    const rows = items.map((item) => element("tr", {}, ...this.cellsOf(item).map((content, i) => {
      const cell = element("td", { className: this.heads[i].className }, content);
      cell.dataset.label = this.heads[i].textContent; // A phone shows it above the value.
      return cell;
    })));
    if (rows.length === 0) rows.push(element("tr", {}, element("td", { colSpan: this.heads.length }, ifEmpty)));
    this.body.replaceChildren(...rows);
  }
}

export class LongTable extends Table {
  limit = FEW;

  // `reload` is called when the limit changes.
  constructor(id, cellsOf, reload) {
    super(id, cellsOf);
    this.tally = byId(`${id}-tally`);
    this.button = byId(`${id}-more`);
    this.button.onclick = () => {
      this.limit = this.limit === FEW ? MANY : FEW;
      reload();
    };
  }

  // `items` are the first of `total`.
  show(items, total, { tally, ifEmpty } = {}) {
    const shown = items.slice(0, this.limit);
    this.fill(shown, ifEmpty);
    this.tally.textContent = tally ?? (total > shown.length ? `${shown.length} of ${count(total)}` : "");
    this.button.textContent = this.limit === FEW ? "Show more" : "Show fewer";
    this.button.hidden = total <= FEW;
  }
}
