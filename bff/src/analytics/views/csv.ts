import { loggedRequestModel, type LoggedRequest } from "../../contract/requests.ts";

const COLUMNS = loggedRequestModel.keyof().options;
// A spreadsheet runs a cell that begins with one of these. In some countries it also splits cells at semicolons.
const FORMULA_START = /(?<=^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

export const CSV_HEADER = `${COLUMNS.join()}\r\n`;

export function csvCell(value: string | number): string {
  if (typeof value === "number" || value === "") return String(value);
  return `"${value.replace(FORMULA_START, "'").replaceAll('"', '""')}"`;
}

export function csvLine(request: LoggedRequest): string {
  const flat = { ...request, time: new Date(request.time).toISOString(), tags: request.tags.join(" ") };
  return `${COLUMNS.map((name) => csvCell(flat[name])).join()}\r\n`;
}
