import { useComputedColorScheme, useMantineTheme } from "@mantine/core";
import { useEffect, useEffectEvent, useImperativeHandle, useRef, type ReactNode, type Ref } from "react";
import type { Completer } from "./completions.ts";
import { monaco } from "./monaco.ts";

interface Problem {
  line: number;
  message: string;
  isError: boolean;
}

export interface CodeEditorHandle {
  goToLine(line: number): void;
}

interface CodeEditorProps {
  ref?: Ref<CodeEditorHandle>;
  label: string;
  language: "json" | "yaml" | "go-template";
  height: number | string;
  text: string;
  problems: readonly Problem[];
  complete?: Completer;
  onChange: (text: string) => void;
}

function markersOf(
  model: monaco.editor.ITextModel,
  problems: readonly Problem[],
): monaco.editor.IMarkerData[] {
  return problems.map(({ line: wanted, message, isError }) => {
    const line = Math.min(wanted, model.getLineCount());
    return {
      message,
      severity: isError ? monaco.MarkerSeverity.Error : monaco.MarkerSeverity.Warning,
      startLineNumber: line,
      endLineNumber: line,
      startColumn: model.getLineFirstNonWhitespaceColumn(line),
      endColumn: model.getLineMaxColumn(line),
    };
  });
}

const MAX_LOOK_BACK_LINES = 20;

function suggestionsAt(
  model: monaco.editor.ITextModel,
  { lineNumber, column }: monaco.Position,
  complete: Completer | undefined,
): monaco.languages.CompletionItem[] {
  const before = new monaco.Range(Math.max(1, lineNumber - MAX_LOOK_BACK_LINES), 1, lineNumber, column);
  const { typed = "", items = [] } = complete?.(model.getValueInRange(before)) ?? {};
  return items.map(({ text, description }, index) => ({
    label: { label: text, description },
    insertText: text,
    sortText: String(index).padStart(3, "0"),
    kind: monaco.languages.CompletionItemKind.Field,
    range: new monaco.Range(lineNumber, column - typed.length, lineNumber, column),
  }));
}

export function CodeEditor({
  ref,
  label,
  language,
  height,
  text,
  problems,
  complete,
  onChange,
}: CodeEditorProps): ReactNode {
  const container = useRef<HTMLDivElement>(null);
  const editor = useRef<monaco.editor.IStandaloneCodeEditor>(null);
  // What the editor has reported and the page has not yet shown. Setting such text back would undo later keys.
  const reported = useRef(new Set<string>());
  const scheme = useComputedColorScheme("light", { getInitialValueInEffect: false });
  const fontFamily = useMantineTheme().fontFamilyMonospace;
  const currentText = useEffectEvent(() => text);
  const report = useEffectEvent((typed: string) => {
    reported.current.add(typed);
    onChange(typed);
  });

  const suggest = useEffectEvent((model: monaco.editor.ITextModel, position: monaco.Position) =>
    suggestionsAt(model, position, complete),
  );

  useEffect(() => monaco.editor.setTheme(`postern-${scheme}`), [scheme]);

  useEffect(() => {
    const model = monaco.editor.createModel(currentText(), language);
    const created = monaco.editor.create(container.current as HTMLElement, {
      model,
      ariaLabel: label,
      fontFamily,
      fontSize: 12.5,
      lineHeight: 20,
      tabSize: 2,
      // On Linux the last line number is otherwise too faint to read.
      renderFinalNewline: "on",
      ...(language === "go-template" && { wordWrap: "on", lineNumbersMinChars: 3, folding: false }),
      automaticLayout: true,
      fixedOverflowWidgets: true,
      scrollBeyondLastLine: false,
      wordBasedSuggestions: "off",
      occurrencesHighlight: "off",
      quickSuggestions: { other: true, strings: true },
      minimap: { enabled: false },
      stickyScroll: { enabled: false },
      bracketPairColorization: { enabled: false },
      scrollbar: { alwaysConsumeMouseWheel: false },
      padding: { top: 10, bottom: 10 },
    });
    model.onDidChangeContent(({ isFlush }) => isFlush || report(model.getValue()));
    const completion = monaco.languages.registerCompletionItemProvider("go-template", {
      triggerCharacters: ["."],
      provideCompletionItems: (asked, position) => ({
        suggestions: asked === model ? suggest(model, position) : [],
      }),
    });
    editor.current = created;
    return () => {
      completion.dispose();
      created.dispose();
      model.dispose();
    };
  }, [label, language, fontFamily]);

  useEffect(() => {
    const model = editor.current?.getModel();
    if (!model) return;
    const isShown = model.getValue() === text;
    if (isShown || !reported.current.has(text)) {
      if (!isShown) model.setValue(text);
      // This text can come again, with new problems, after the next key.
      reported.current = new Set([text]);
    }
    monaco.editor.setModelMarkers(model, "postern", markersOf(model, problems));
  }, [text, problems]);

  useImperativeHandle(ref, () => ({
    goToLine(lineNumber) {
      editor.current?.revealLineInCenter(lineNumber);
      editor.current?.setPosition({ lineNumber, column: Number.MAX_SAFE_INTEGER });
      editor.current?.focus();
    },
  }));

  return <div ref={container} style={{ height }} />;
}
