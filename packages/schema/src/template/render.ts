import { DeliberateFault, Fault, TemplateError } from "./errors.ts";
import type { TemplateFunction } from "./functions/signature.ts";
import { timeMethod } from "./functions/time-methods.ts";
import {
  chargeItems,
  chargeText,
  checkClock,
  DEFAULT_OUTPUT_BYTES,
  DEFAULT_TIME_MS,
  MAX_CALL_DEPTH,
  metered,
  tick,
} from "./limits.ts";
import type { Node, Operand, Pipeline, Template } from "./syntax/nodes.ts";
import { bytesOf } from "./text/bytes.ts";
import { printResult } from "./text/print.ts";
import { Time } from "./time/time.ts";
import { described, integerOf, isNil, isNumeric, isTrue, sortedEntries, type Value } from "./values.ts";

/** Gives the text for a value. `source` made it: a constant is the template's own text. */
export type Printer = (value: Value, source: Operand) => string;

export interface RenderOptions {
  printer?: Printer;
  maxOutputBytes?: number;
  maxTimeMs?: number;
  /** The text for one of the template's placeholders. */
  fill?: (placeholder: string) => string;
}

type Jump = "break" | "continue" | undefined;

const NONE: readonly never[] = [];

function* iterate(value: Value): Generator<[key: Value, item: Value]> {
  const count = isNumeric(value) ? integerOf(value) : undefined;
  if (Array.isArray(value)) for (const [index, item] of value.entries()) yield [BigInt(index), item];
  else if (value instanceof Map) yield* sortedEntries(value);
  else if (count !== undefined) for (let index = 0n; index < count; index++) yield [index, index];
  else if (!isNil(value)) throw new Fault(`range cannot go over ${described(value)}`);
}

function invoke(name: string, callee: TemplateFunction, values: Value[]): Value {
  try {
    const result = callee.call(values);
    if (!callee.onlySelects) {
      if (typeof result === "string") chargeText(result.length);
      else if (Array.isArray(result)) chargeItems(result.length);
      else if (result instanceof Map) chargeItems(result.size);
    }
    checkClock();
    return result;
  } catch (error) {
    if (!(error instanceof Fault) || error instanceof DeliberateFault) throw error;
    throw new Fault(`${name}: ${error.message}`);
  }
}

function fieldOf(receiver: Value, name: string, values: readonly Value[]): Value {
  if (receiver instanceof Time) return invoke(name, timeMethod(name), [receiver, ...values]);
  if (receiver === undefined) return undefined;
  if (!(receiver instanceof Map)) throw new Fault(`${described(receiver)} has no field ${name}`);
  if (values.length > 0) throw new Fault(`the field ${name} is not a function, and takes no arguments`);
  return receiver.get(name);
}

class Run {
  line = 1;
  output = "";
  readonly #template: Template;
  readonly #maxLength: number;
  readonly #fill: (placeholder: string) => string;
  readonly #print: Printer;
  #variables: Value[] = [];
  #depth = 0;

  constructor(template: Template, maxLength: number, fill: (placeholder: string) => string, print: Printer) {
    this.#print = print;
    this.#template = template;
    this.#maxLength = maxLength;
    this.#fill = fill;
  }

  enter(body: readonly Node[], dot: Value): undefined {
    const outer = this.#variables;
    this.#variables = [dot];
    this.#walk(body, dot);
    this.#variables = outer;
  }

  #walk(nodes: readonly Node[], dot: Value): Jump {
    if (++this.#depth > MAX_CALL_DEPTH)
      throw new Fault(`templates and actions nest more than ${MAX_CALL_DEPTH} deep`);
    let jump: Jump;
    for (const node of nodes) {
      tick();
      this.line = node.line;
      jump = this.#node(node, dot);
      if (jump) break;
    }
    this.#depth--;
    return jump;
  }

  #node(node: Node, dot: Value): Jump {
    switch (node.kind) {
      case "text":
        return this.#write(this.#evaluate(node.text, dot), node.text);
      case "action": {
        const value = this.#pipeline(node.pipeline, dot);
        const { slots, commands } = node.pipeline;
        return slots.length === 0 ? this.#write(value, commands.at(-1)?.head ?? node.pipeline) : undefined;
      }
      case "choice":
        for (const { pipeline, movesDot, body } of node.branches) {
          const value = this.#pipeline(pipeline, dot);
          if (isTrue(value)) return this.#walk(body, movesDot ? value : dot);
        }
        return this.#walk(node.otherwise, dot);
      case "range":
        return this.#loop(node.pipeline, node.body, dot) ? undefined : this.#walk(node.otherwise, dot);
      case "call":
        return this.enter(
          this.#template.definitions.get(node.name) ?? NONE,
          node.pipeline && this.#pipeline(node.pipeline, dot),
        );
      default:
        return node.kind;
    }
  }

  #write(value: Value, source: Operand): undefined {
    this.output += this.#print(value, source);
    if (this.output.length > this.#maxLength) throw tooMuchOutput(this.#maxLength);
  }

  /** Returns whether there was anything to go over. */
  #loop(pipeline: Pipeline, body: readonly Node[], dot: Value): boolean {
    const [itemSlot, keySlot] = pipeline.slots.toReversed();
    const collection = this.#pipeline(pipeline, dot);
    let hasRun = false;
    for (const [key, item] of iterate(collection)) {
      tick();
      hasRun = true;
      if (itemSlot !== undefined) this.#variables[itemSlot] = item;
      if (keySlot !== undefined) this.#variables[keySlot] = key;
      if (this.#walk(body, item) === "break") break;
    }
    return hasRun;
  }

  #pipeline({ commands, slots }: Pipeline, dot: Value): Value {
    let piped: readonly Value[] = NONE;
    for (const { line, head, operands } of commands) {
      this.line = line;
      // Go's pipelines make no difference between nil and missing.
      piped = [this.#evaluate(head, dot, operands, piped) ?? undefined];
    }
    for (const slot of slots) this.#variables[slot] = piped[0];
    return piped[0];
  }

  #arguments(operands: readonly Operand[], piped: readonly Value[], dot: Value): Value[] {
    return [...operands.map((operand) => this.#evaluate(operand, dot)), ...piped];
  }

  #evaluate(
    head: Operand,
    dot: Value,
    operands: readonly Operand[] = NONE,
    piped: readonly Value[] = NONE,
  ): Value {
    switch (head.kind) {
      case "constant":
        return head.value;
      case "nil":
        return null;
      case "dot":
        return dot;
      case "variable":
        return this.#variables[head.slot];
      case "interpolation":
        return head.parts.map((part, index) => (index % 2 === 0 ? part : this.#fill(part))).join("");
      case "pipeline":
        return this.#pipeline(head, dot);
      case "fields":
        return head.names.reduce<Value>(
          (receiver, name, index) =>
            fieldOf(
              receiver,
              name,
              index === head.names.length - 1 ? this.#arguments(operands, piped, dot) : NONE,
            ),
          this.#evaluate(head.receiver, dot),
        );
      case "function": {
        const { name, callee } = head;
        if (!callee.stopsAt) return invoke(name, callee, this.#arguments(operands, piped, dot));
        const values: Value[] = [];
        for (const operand of operands) {
          values.push(this.#evaluate(operand, dot));
          if (callee.stopsAt(values.at(-1))) return values.at(-1);
        }
        return invoke(name, callee, [...values, ...piped]);
      }
    }
  }
}

function tooMuchOutput(maxBytes: number): Fault {
  return new Fault(`the output is larger than ${maxBytes} bytes`);
}

/** Gives the output in UTF-8. Throws `TemplateError`. A template can change the maps in `data`. */
export function renderTemplate(template: Template, data: Value, options: RenderOptions = {}): Uint8Array {
  const { maxOutputBytes = DEFAULT_OUTPUT_BYTES, maxTimeMs = DEFAULT_TIME_MS, fill = String } = options;
  const run = new Run(template, maxOutputBytes, fill, options.printer ?? printResult);
  try {
    return metered(maxTimeMs, () => {
      run.enter(template.body, data);
      const bytes = bytesOf(run.output);
      if (bytes.length > maxOutputBytes) throw tooMuchOutput(maxOutputBytes);
      return bytes;
    });
  } catch (error) {
    if (error instanceof Fault)
      throw new TemplateError(run.line, error.message, error instanceof DeliberateFault);
    // The engine's own bounds on the stack and on sizes, should one be met before ours.
    if (error instanceof RangeError) throw new TemplateError(run.line, "a value is too large or too deep");
    throw error;
  }
}
