import {
  configFields,
  definitionJsonSchema,
  isObject,
  POSTERN,
  TYK,
  valueAt,
  variableFor,
  type JsonObject,
} from "@postern/schema";

const cell = (text: string): string =>
  text.replaceAll("|", "\\|").replace(/<(?=[a-z])(?![^`]*`(?:[^`]*`[^`]*`)*[^`]*$)/gi, "&lt;");

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => "---"), ...rows]
    .map((cells) => `| ${cells.map(cell).join(" | ")} |`)
    .join("\n");
}

function settingsTable(): string {
  const rows = configFields().map(({ path, variable, initial, description }) => {
    const isUsual = variable === variableFor(path);
    const shown = JSON.stringify(initial ?? "");
    return [
      `\`${path.join(".")}\``,
      /^(""|\[\]|\{\})$/.test(shown) ? "" : `\`${shown}\``,
      isUsual ? description : `${description} Its variable is \`${variable}\`.`,
    ];
  });
  return table(["Setting", "Default", "Meaning"], rows);
}

function typeOf(schema: JsonObject): string {
  if (Array.isArray(schema.enum))
    return schema.enum
      .filter(Boolean)
      .map((value) => `\`${value}\``)
      .join(", ");
  if (Array.isArray(schema.anyOf))
    return [...new Set(schema.anyOf.filter(isObject).map(typeOf))].join(" or ");
  return schema.type === "array" ? "list" : String(schema.type);
}

/** The maps of operations get a section of their own, so that their middleware is listed once. */
const OPERATION_MAPS = /^middleware\.(operations|mcp\w+)$/;

function fieldRows(schema: unknown, prefix: string): string[][] {
  if (!isObject(schema) || OPERATION_MAPS.test(prefix)) return [];
  const own = Object.entries(isObject(schema.properties) ? schema.properties : {}).flatMap(
    ([name, child]) => {
      const path = prefix ? `${prefix}.${name}` : name;
      if (!isObject(child) || (name === "enabled" && !child.description)) return [];
      const description = typeof child.description === "string" ? child.description : "";
      const isMereGroup = child.type === "object" && !description && fieldRows(child, path).length > 0;
      return [
        ...(isMereGroup ? [] : [[`\`${path}\``, typeOf(child), description]]),
        ...fieldRows(child, path),
      ];
    },
  );
  return [
    ...own,
    ...fieldRows(schema.items, `${prefix}[]`),
    ...fieldRows(schema.additionalProperties, `${prefix}.*`),
  ];
}

function fieldsTable(...path: string[]): string {
  return table(["Field", "Type", "Meaning"], fieldRows(valueAt(definitionJsonSchema(), path), ""));
}

/** The tables that come from the models, by the name of the marker that each stands under in the docs. */
const TABLES: Record<string, () => string> = {
  settings: settingsTable,
  tyk: () => fieldsTable("properties", TYK),
  operation: () =>
    fieldsTable(
      "properties",
      TYK,
      "properties",
      "middleware",
      "properties",
      "operations",
      "additionalProperties",
    ),
  postern: () => fieldsTable("properties", POSTERN),
};

export function withCurrentTables(page: string): string {
  return page.replace(/^<!-- generated: (\w+) -->\n(?:\|.*\n)*/gm, (_block, name: string) => {
    const generate = TABLES[name];
    if (!generate) throw new Error(`No table is called ${name}`);
    return `<!-- generated: ${name} -->\n${generate()}\n`;
  });
}
