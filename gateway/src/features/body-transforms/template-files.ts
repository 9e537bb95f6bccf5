import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { MAX_TEMPLATE_LENGTH } from "@postern/schema/template";
import { fileWithin } from "../../files.ts";

export class UnusableFile extends Error {}

/** Undefined if the folder has no such file. Throws `UnusableFile`. */
export function readTemplateFile(folder: string, name: string): string | undefined {
  const file = fileWithin(folder, name);
  if (!file) return undefined;
  let bytes: Buffer | undefined;
  try {
    bytes = statSync(file).size <= MAX_TEMPLATE_LENGTH ? readFileSync(file) : undefined;
  } catch (error) {
    throw new UnusableFile(`The template file cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
  if (!bytes) throw new UnusableFile(`The template file is larger than ${MAX_TEMPLATE_LENGTH} bytes`);
  if (!isUtf8(bytes)) throw new UnusableFile("The template file is not UTF-8 text");
  return new TextDecoder().decode(bytes);
}

export function missingFile(folder: string): UnusableFile {
  return new UnusableFile(
    folder
      ? "There is no such file inside the gateway's template_path"
      : "The gateway has no template folder: set template_path in its config",
  );
}
