import { Button, Group, NativeSelect } from "@mantine/core";
import { History, Pause, Play } from "lucide-react";
import { useState, type ReactNode } from "react";
import { formatDuration, formatMoment, formatSpan } from "../format.ts";
import { useUrlState } from "../url-state.ts";
import { CustomRangeDialog } from "./CustomRangeDialog.tsx";
import { fits, isOver, rangeQueryOf, RANGES, RESOLUTIONS, spanOf } from "./range.ts";

const PRESETS = RANGES.map((minutes) => ({
  value: String(minutes),
  label: `Last ${minutes === 1440 ? "24 hours" : formatDuration(minutes * 60).replace(/^1 /, "")}`,
}));
const RESOLUTION_LABELS = { hour: "Hourly", day: "Daily", month: "Monthly" };

/** The range, the step of charts, and whether the page keeps up with the traffic. All are in the URL. */
export function RangeControls({ hasSteps = true }: { hasSteps?: boolean }): ReactNode {
  const [url, changeUrl] = useUrlState();
  const [isChoosing, setChoosing] = useState(false);
  const range = rangeQueryOf(url);
  const { from, to } = range;
  const isPaused = url.refresh === "off";
  const chosen = from
    ? [{ value: "chosen", label: to ? formatSpan(from, to) : `Since ${formatMoment(from)}` }]
    : [];
  return (
    <Group gap="xs" wrap="nowrap">
      <NativeSelect
        aria-label="Range"
        data={[...chosen, ...PRESETS, { value: "custom", label: "Choose dates…" }]}
        value={from ? "chosen" : range.minutes}
        onChange={({ currentTarget: { value } }) =>
          value === "custom" ? setChoosing(true) : changeUrl({ range: value, from: undefined, to: undefined })
        }
      />
      {hasSteps && (
        <NativeSelect
          aria-label="Resolution"
          data={[
            { value: "", label: "Auto step" },
            ...RESOLUTIONS.map((value) => ({
              value,
              label: RESOLUTION_LABELS[value],
              disabled: !fits(value, range),
            })),
          ]}
          value={range.resolution ?? ""}
          onChange={({ currentTarget }) => changeUrl({ step: currentTarget.value })}
        />
      )}
      {isOver(range) ? (
        <Button
          variant="default"
          leftSection={<History size={14} />}
          onClick={() => changeUrl({ from: undefined, to: undefined, refresh: undefined })}
        >
          Back to now
        </Button>
      ) : (
        <Button
          variant="default"
          w={98}
          leftSection={isPaused ? <Play size={14} /> : <Pause size={14} />}
          onClick={() => changeUrl({ refresh: isPaused ? undefined : "off", page: url.page })}
        >
          {isPaused ? "Resume" : "Pause"}
        </Button>
      )}
      {isChoosing && (
        <CustomRangeDialog
          range={range}
          onChoose={(start, end) => changeUrl(spanOf(start, end))}
          onClose={() => setChoosing(false)}
        />
      )}
    </Group>
  );
}
