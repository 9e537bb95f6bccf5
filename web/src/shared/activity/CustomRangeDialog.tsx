import { TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { useState, type ReactNode } from "react";
import { ConfirmDialog } from "../ui/Dialog.tsx";
import { MAX_RANGE_MS, TIME_ZONE, type Range } from "./range.ts";

function toInput(time: number): string {
  return new Date(time - new Date(time).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function faultsOf(from: number, to: number): { from?: string; to?: string } {
  if (!(from > 0)) return { from: "Enter a date and a time." };
  if (Number.isNaN(to)) return { to: "Enter a date and a time." };
  if (from > Date.now()) return { from: "The start is in the future." };
  if (to <= from) return { to: "The end must come after the start." };
  return to - from > MAX_RANGE_MS ? { to: "A range can be 90 days at most." } : {};
}

interface CustomRangeDialogProps {
  range: Range;
  onChoose: (from: number, to: number) => void;
  onClose: () => void;
}

export function CustomRangeDialog({ range, onChoose, onClose }: CustomRangeDialogProps): ReactNode {
  const [end] = useState(() => Math.ceil((range.to ?? Date.now()) / 60_000) * 60_000);
  const [from, setFrom] = useInputState(toInput(range.from ?? end - range.minutes * 60_000));
  const [to, setTo] = useInputState(toInput(end));
  const [faults, setFaults] = useState<ReturnType<typeof faultsOf>>({});
  function confirm(): void {
    const found = faultsOf(Date.parse(from), Date.parse(to));
    setFaults(found);
    if (found.from || found.to) return;
    onChoose(Date.parse(from), Date.parse(to));
    onClose();
  }
  return (
    <ConfirmDialog title="Choose dates" size={360} confirmLabel="Show" onConfirm={confirm} onClose={onClose}>
      <TextInput
        type="datetime-local"
        label="From"
        value={from}
        onChange={setFrom}
        error={faults.from}
        data-autofocus
      />
      <TextInput
        type="datetime-local"
        label="To"
        value={to}
        onChange={setTo}
        error={faults.to}
        description={`Times are in ${TIME_ZONE}.`}
      />
    </ConfirmDialog>
  );
}
