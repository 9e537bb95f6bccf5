import { Select } from "@mantine/core";
import type { ReactNode } from "react";

interface FilterSelectProps {
  label: string;
  /** What no choice means. */
  placeholder: string;
  options: readonly { value: string; label: string }[];
  value: string | undefined;
  onChange: (value: string | undefined) => void;
}

export function FilterSelect({ label, placeholder, options, value, onChange }: FilterSelectProps): ReactNode {
  // A link can name something that is gone. The filter still applies, so it must still show.
  const isUnknown = value !== undefined && !options.some((option) => option.value === value);
  return (
    <Select
      aria-label={label}
      placeholder={placeholder}
      flex="1 1 130px"
      maw="var(--filter-width, 180px)"
      searchable
      clearable
      // Mantine hides it from the keyboard and from screen readers.
      clearButtonProps={{ "aria-label": `Clear the filter ${label}`, "aria-hidden": false, tabIndex: 0 }}
      comboboxProps={{
        keepMounted: false,
        withinPortal: false,
        shadow: "md",
        width: 280,
        position: "bottom-start",
      }}
      limit={100}
      nothingFoundMessage="Nothing matches"
      data={isUnknown ? [...options, { value, label: value }] : options}
      value={value ?? null}
      onChange={(next) => onChange(next ?? undefined)}
    />
  );
}
