import { Box, Group, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { TONE_ICONS } from "./Notice.tsx";
import type { Tone } from "./Tag.tsx";
import classes from "./ui.module.css";

const TONE_NAMES = { neutral: "Unknown", info: "Notice", good: "Well", warn: "Warning", bad: "Critical" };

export function StatusList({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <ul className={classes.statuses} aria-label={label}>
      {children}
    </ul>
  );
}

interface StatusRowProps {
  tone: Tone;
  title: string;
  /** What it is about. */
  subject?: string;
  action?: ReactNode;
  children: ReactNode;
}

export function StatusRow({ tone, title, subject, action, children }: StatusRowProps): ReactNode {
  const Icon = TONE_ICONS[tone];
  return (
    <li className={classes.status} data-tone={tone}>
      <Icon size={18} aria-label={TONE_NAMES[tone]} />
      <Box flex={1} miw={0}>
        <Text>
          <strong>{title}</strong>
          {subject && ` · ${subject}`}
        </Text>
        <Box c="dimmed">{children}</Box>
      </Box>
      <Group gap="xs" flex="none">
        {action}
      </Group>
    </li>
  );
}
