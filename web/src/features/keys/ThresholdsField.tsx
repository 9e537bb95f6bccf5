import { TagsInput } from "@mantine/core";
import { useState, type ReactNode } from "react";
import { asList } from "../../shared/draft/documents.ts";
import { withWarning } from "../../shared/draft/fields.tsx";
import { useField } from "../../shared/draft/use-field.ts";

export function ThresholdsField(): ReactNode {
  const { value, set, error, warning } = useField(["monitor", "trigger_limits"]);
  const [isMistyped, setMistyped] = useState(false);
  const limits = asList(value).map(Number);
  function change(tags: string[]): void {
    const typed = tags.map((tag) => Number(tag.replace("%", "")));
    const valid = typed.filter((limit) => (limit > 0 && limit <= 100) || limits.includes(limit));
    setMistyped(valid.length < typed.length);
    // Tyk reads them from the highest down.
    set(valid.length > 0 ? [...new Set(valid)].sort((a, b) => b - a) : undefined);
  }
  return (
    <TagsInput
      label="Quota thresholds"
      placeholder={limits.length === 0 ? "Such as 80" : undefined}
      description={withWarning(
        "Percentages of the quota. Reaching one fires the event TriggerExceeded, once in each period.",
        warning,
      )}
      error={isMistyped ? "Must be a number above 0, up to 100" : error}
      splitChars={[",", " "]}
      value={limits.toSorted((a, b) => a - b).map((limit) => `${limit}%`)}
      onChange={change}
      onFocus={() => setMistyped(false)}
    />
  );
}
